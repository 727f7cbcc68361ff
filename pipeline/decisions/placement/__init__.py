"""Where to drill, as a kind of decision."""
