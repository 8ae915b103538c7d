"""Models in which prices and incomes adjust together."""
