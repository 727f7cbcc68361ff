"""Plans: the time grid, the wells that they control, and the space of those allowed."""
