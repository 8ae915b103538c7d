"""A tariff change in partial equilibrium: SMART and GSIM."""
