"""One good's arrays in; coefficients, draws and elasticities out."""
