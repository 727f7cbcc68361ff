"""A search of an ensemble that runs each plan on few realisations, and the last on all."""
