"""Flood models learnt from a user's losses or flood zones, after Boyeau (2022)."""
