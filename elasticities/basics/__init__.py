"""What every layer uses: array types, categories, the audit, and words for people."""
