"""Drivers: a spec goes through the stages and into a run folder."""
