"""A run folder, opened. The models take one; the pipeline above them writes it."""
