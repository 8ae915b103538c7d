"""Fetching files from their publishers: one module each, and the transfer that they share."""
