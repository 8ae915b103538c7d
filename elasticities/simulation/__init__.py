"""Simulated worlds with known elasticities."""
