"""What a real change in tariffs did, and how well each elasticity would have foretold it."""
