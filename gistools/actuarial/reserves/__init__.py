"""Reserves from run-off triangles, and their uncertainty."""
