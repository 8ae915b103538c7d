"""The defaults of `aggregate`."""

DEMAND_ELASTICITY, UPPER_SIGMA = 0.0, 1.0
