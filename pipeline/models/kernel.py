"""The Matérn kernel of smoothness 3/2, which allows for the kinks that pressure limits make.

Equations are numbered as in Rasmussen and Williams (2006), Gaussian Processes for Machine Learning.
"""

import numpy as np

from pipeline.plan.values import Floats


def matern(squared: Floats) -> Floats:
    """(1 + r) exp(-r), from r². This is equation 4.17 with a length of √3."""
    distance = np.sqrt(squared)
    return np.asarray((1 + distance) * np.exp(-distance))


def matern_slope(squared: Floats) -> Floats:
    """The derivative of `matern` with respect to r²."""
    return np.asarray(-np.exp(-np.sqrt(squared)) / 2)


def squared_distances(first: Floats, second: Floats) -> Floats:
    """Between each row of one and each row of the other."""
    lengths = (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1)
    return np.asarray(np.maximum(lengths - 2 * first @ second.T, 0))
