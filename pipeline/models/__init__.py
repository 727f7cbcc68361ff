"""The one Gaussian process that every part of the search uses, and its acquisition rules."""
