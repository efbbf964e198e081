"""The kernels behind `cells`."""

import numpy as np

from lp.arrays import Floats, Ints
from lp.jit import kernel


@kernel
def describe(
    points: Floats, weights: Floats, labels: Ints, means: Floats, spreads: Floats, radii: Floats
) -> Floats:
    """Fill in each cell's mean, squared spread by axis, and squared radius, all of which start at 0.

    Returns each point's squared offset from its cell's mean.
    """
    masses, offsets = np.zeros(len(radii)), np.empty(len(labels))
    for j in range(len(labels)):
        cell = np.uint32(labels[j])
        masses[cell] += weights[j]
        for axis in range(points.shape[1]):
            means[cell, axis] += weights[j] * points[j, axis]
    for at in range(len(radii)):
        for axis in range(points.shape[1]):
            means[at, axis] /= masses[at]
    for j in range(len(labels)):
        cell, total = np.uint32(labels[j]), 0.0
        for axis in range(points.shape[1]):
            square = (points[j, axis] - means[cell, axis]) ** 2
            spreads[cell, axis] += square
            total += square
        offsets[j], radii[cell] = total, max(radii[cell], total)
    return offsets


@kernel
def split(points: Floats, labels: Ints, axes: Ints, cuts: Floats, fresh: Ints) -> None:
    """Give the label fresh[c] to the points of cell c that lie above cuts[c] on axes[c]."""
    for j in range(len(labels)):
        cell = np.uint32(labels[j])
        labels[j] = fresh[cell] if points[j, np.uint32(axes[cell])] > cuts[cell] else labels[j]
