"""The targets of groups, as a kind of decision."""
