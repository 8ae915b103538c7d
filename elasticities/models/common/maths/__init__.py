"""Arithmetic that several models use."""
