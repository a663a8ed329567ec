"""Drought methods, as functions on frames and arrays."""
