"""The targets of wells, as a kind of decision."""
