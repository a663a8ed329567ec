"""A generated valley, its sources and a portfolio."""
