"""The indices and their intervals."""
