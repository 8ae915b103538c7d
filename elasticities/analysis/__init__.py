"""Questions about a fit that need another file."""
