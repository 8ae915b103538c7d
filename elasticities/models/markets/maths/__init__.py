"""The markets' equations, linear and exact."""
