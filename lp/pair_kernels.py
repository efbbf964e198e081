"""The kernels behind `pairs`."""

import numpy as np

from lp.arrays import Floats, Int32s, Ints
from lp.jit import lean


def sorted_rows(
    block: Floats, columns: Ints, radii: Floats, longest: int
) -> tuple[Ints, Int32s, Floats, Floats]:
    """Each row's entries within its radius, in order, and at most `longest` of them.

    Returns their counts, columns and values, and for each row the first value that was cut off, if any.
    """
    height, width = block.shape
    room = min(np.count_nonzero(block <= radii[:, None]), height * longest)
    counts, dropped = np.empty(height, np.intp), np.empty(height)
    sites, costs = np.empty(room, np.int32), np.empty(room)
    scratch = *np.empty((3, width + 2), np.uint32), np.empty(width)
    used = _sort(block, columns, radii, longest, counts, sites, costs, dropped, *scratch)
    return counts, sites[:used], costs[:used], dropped


@lean
def _sort(
    block: Floats,
    columns: Ints,
    radii: Floats,
    longest: int,
    counts: Ints,
    sites: Int32s,
    costs: Floats,
    dropped: Floats,
    near: Ints,
    order: Ints,
    ends: Ints,
    keys: Floats,
) -> int:
    (height, width), at = block.shape, 0
    for r in range(height):
        row, found, top = block[r], 0, 0.0
        for c in range(width):
            near[found] = c
            found += row[c] <= radii[r]
        for e in range(found):
            top = max(top, row[near[e]])
            ends[e + 1] = 0
        # A bucket for each entry, by the square as in the plane, leaves little for Shell's sort to do.
        ends[0], scale, fullest = 0, 1 / top if top > 1e-300 else 0.0, 1
        for e in range(found):
            ends[np.uint32((row[near[e]] * scale) ** 2 * (found - 1)) + 1] += 1
        for e in range(found):
            fullest = max(fullest, ends[e + 1])
            ends[e + 1] += ends[e]
        for e in range(found):
            bucket = np.uint32((row[near[e]] * scale) ** 2 * (found - 1))
            keys[ends[bucket]], order[ends[bucket]] = row[near[e]], near[e]
            ends[bucket] += 1
        gap = 1
        while 12 * gap < fullest:
            gap = 3 * gap + 1
        while gap > 0:
            for e in range(gap, found):
                key, column, to = keys[e], order[e], e
                while to >= gap and keys[np.uint64(to - gap)] > key:
                    keys[to], order[to] = keys[to - gap], order[to - gap]
                    to -= gap
                keys[to], order[to] = key, column
            gap //= 3
        counts[r] = min(found, longest)
        for e in range(counts[r]):
            sites[at + e], costs[at + e] = columns[order[e]], keys[e]
        at, dropped[r] = at + counts[r], keys[longest] if found > longest else np.inf
    return at


@lean
def lower_to(site_starts: Ints, clients: Int32s, site_costs: Floats, centers: Ints, least: Floats) -> None:
    """Lower each client's entry of `least` to its cost at each of the centers on its list."""
    for site in centers:
        for e in range(np.uint64(site_starts[site]), np.uint64(site_starts[site + 1])):
            least[clients[e]] = min(least[clients[e]], site_costs[e])
