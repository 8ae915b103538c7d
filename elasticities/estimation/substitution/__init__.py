"""Substitution among origins, and their supply, from flows by origin (Feenstra 1994)."""
