"""The Solvency II standard formula for flood and subsidence in France."""
