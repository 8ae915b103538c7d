"""Arrays in, coefficients and draws out."""
