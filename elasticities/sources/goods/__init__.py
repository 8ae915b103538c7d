"""Goods' codes, revisions, classes and descriptions."""
