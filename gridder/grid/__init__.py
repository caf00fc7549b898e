"""Regular grids, and the model files that describe them."""
