"""The two economies, and the experiments on them."""
