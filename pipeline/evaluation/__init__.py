"""Plans in, NPVs out: the store and the executors."""
