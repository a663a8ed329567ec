"""The perils, each in its own package."""
