"""One module per publisher: its layouts, and their meaning in the package's own terms."""
