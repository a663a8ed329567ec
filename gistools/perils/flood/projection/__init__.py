"""Flood losses replayed under future rain."""
