"""Substitution among origins and their supply, estimated from flows by origin."""
