"""Import demand elasticities (Kee, Nicita and Olarreaga 2005)."""
