"""Holding a finished file against what its model needs."""
