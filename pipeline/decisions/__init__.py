"""The kinds of decision: one module or folder each, behind the interface in kind.py."""
