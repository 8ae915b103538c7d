"""Changes in flows and tariffs to responses and scores."""
