"""How far each completion of a well is open."""
