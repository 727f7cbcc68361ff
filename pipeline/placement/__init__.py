"""Where a well lies: the grid in map coordinates, paths through it, and their keywords."""
