"""Exact overlays of roads, zones and cells."""
