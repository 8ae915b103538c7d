"""Consistent aggregators of tariffs and quotas. Their maths is in `common`."""
