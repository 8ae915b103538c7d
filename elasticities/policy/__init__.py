"""Elasticities and tariffs in, the cost of protection out."""
