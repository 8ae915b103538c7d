"""Anderson's (2008) models of a country and the rest of the world."""
