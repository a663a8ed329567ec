"""A score validated against flood zones or losses, and a year-loss table against history."""
