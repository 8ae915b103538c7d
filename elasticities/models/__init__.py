"""Estimates and tariffs in, answers out. Each model has a room, and they share only `common`."""
