"""Which wells to drill, and in what order."""
