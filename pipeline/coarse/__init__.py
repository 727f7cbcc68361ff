"""A small deck from a large one."""
