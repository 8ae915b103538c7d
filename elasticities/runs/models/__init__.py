"""The policy and equilibrium models' public functions: files and options in, tables out."""
