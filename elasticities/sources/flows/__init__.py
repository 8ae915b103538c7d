"""Trade flows from any publisher, each counted once."""
