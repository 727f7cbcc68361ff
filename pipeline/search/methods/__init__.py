"""The optimisers. Each is driven by `ask` and `tell`, and does no I/O."""
