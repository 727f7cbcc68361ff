"""Running OPM Flow, and reading what it writes."""
