"""The terrain layers, tile by tile. The result does not depend on the size of the tiles."""
