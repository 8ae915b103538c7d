"""Plain tables in; shares, Törnqvist prices and endowment ratios out."""
