"""The decisions that users define themselves, under `[decisions.NAME]`."""
