"""Comparing an emission grid with satellite NO2."""
