"""The water balance of the wet well, and what it learns: shape, sensor lag and backflow."""
