"""A search that a coarse model steers and the full deck decides."""
