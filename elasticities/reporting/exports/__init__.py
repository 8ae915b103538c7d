"""A table of elasticities in the formats that other programs load."""
