"""The chance that a sum of independent terms is below zero, by convolution on a lattice.

A term is a mixture of pieces, and a piece is a stretched and shifted `Mixture`. Each sum has its
own lattice, from its lowest plausible value up to zero: whatever lies above zero cannot matter, so
a very wide term costs no resolution. The mass of each cell is shared among four nodes in the way
that keeps its first three moments, which leaves an error of the order of the step to the fourth.

Sums never mix, and nothing is added in an order that depends on the batch.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tspp_report.stats.estimate import Array
from tspp_report.stats.melded_mixture import Columns, Index, Mixture, run_starts

NARROW = 0.8  # in steps: a piece with a smaller standard deviation is known by its moments alone
SIZES = np.array([24, 32, 40, 48, 64, 80, 96, 128, 192, 256, 384, 512, 1024, 2048, 4096])
SPARE_NODES = 3  # beyond zero, for the interpolation there
DAMPING = 18.0  # what wraps round the transform shrinks by exp(-18); rounding error grows as much
BLOCK = 60_000  # cells worked on at once, so that they stay in the processor's cache
GAUSS = np.array([0.5 - 12**-0.5, 0.5 + 12**-0.5])[:, None, None]
INSIDE = 1e-14  # keeps the logarithms of u and 1 - u finite


@dataclass(frozen=True)
class Pieces(Columns):
    """With probability `weight`, a term is `start + stretch * u` above its lowest value."""

    owner: Index  # the sum
    term: Index  # numbered from 0 within the sum
    mixture: Index  # the distribution of u
    weight: Array
    start: Array
    stretch: Array
    speed: Array  # the term falls at the rate `speed + speed_slope * u` as a parameter grows
    speed_slope: Array


def below_zero(
    pieces: Pieces, mixtures: Mixture, depth: Array, steps: Array
) -> tuple[Array, Array, Array]:
    """For each sum: P(sum <= 0), its density at 0, and the rate at which that chance grows.

    The lowest value of a sum is `depth` below zero, a distance cut into at least `steps` steps.
    A sum that has no pieces gets zeros.
    """
    terms = np.zeros(len(depth), np.intp)
    np.maximum.at(terms, pieces.owner, pieces.term + 1)
    # Every term reaches one node below its lowest value.
    wanted = np.searchsorted(SIZES, steps + terms + SPARE_NODES)
    sizes = SIZES[np.minimum(wanted, len(SIZES) - 1)]
    step = depth / (sizes - terms - SPARE_NODES + 0.5)  # puts zero midway between two nodes
    order = (sizes[pieces.owner] * len(depth) + pieces.owner) * (terms.max() + 1) + pieces.term
    pieces = pieces[np.argsort(order, kind="stable")]

    size = sizes[pieces.owner]
    firsts = run_starts(pieces.owner)
    block = (np.cumsum(size) // BLOCK + np.searchsorted(SIZES, size))[firsts]
    results = np.zeros((3, len(depth)))
    for begin, end in pairwise([*firsts[run_starts(block)], len(size)]):
        part = pieces[begin:end]
        nodes = _on_nodes(part, mixtures[part.mixture], step[part.owner], size[begin])
        owners, sums = _convolved(part, nodes)
        chance, (far, below, above, beyond) = sums[0, :, :-2].sum(-1), sums.T[-4:]
        third_difference = beyond - far - 3 * (above - below)
        results[0, owners] = chance + ((above - below) / 24 - third_difference * 17 / 5760)[:, 0]
        results[1:, owners] = (9 * (below + above) - far - beyond).T / (16 * step[owners])
    return results[0], results[1], results[2]


def _on_nodes(pieces: Pieces, mixtures: Mixture, step: Array, size: int) -> Array:
    """The masses on nodes -1, 0, 1, ..., and the same times their speed: (2, pieces, size)."""
    start, stretch = pieces.start / step, pieces.stretch / step
    moments = _cell_moments(mixtures, start, stretch, size)
    m0, m1, m2, m3 = moments
    # Cubic interpolation through the nodes at -1, 0, 1 and 2, averaged over the cell.
    last = (m3 - m1) / 6
    first = (m2 - m1) / 2 - last
    third = m1 + first - 2 * last
    masses = first.copy()
    masses[1:] += (m0 - first - third - last)[:-1]
    masses[2:] += third[:-2]
    masses[3:] += last[:-3]

    nodes = np.empty((2, len(step), size))
    masses *= pieces.weight
    nodes[0] = masses.T
    slope = pieces.speed_slope / stretch
    masses *= np.arange(-1.0, size - 1)[:, None] * slope + (pieces.speed - slope * start)
    nodes[1] = masses.T
    return nodes


def _cell_moments(mixtures: Mixture, start: Array, stretch: Array, size: int) -> Array:
    """Each cell's mass and first three moments about its lower node: (4, size, pieces)."""
    corners = np.arange(size + 1.0)[:, None]
    ends = start + stretch * INSIDE, start + stretch * (1 - INSIDE)
    edges = np.minimum(np.maximum(corners, np.minimum(*ends)), np.maximum(*ends))
    widths = edges[1:] - edges[:-1]
    points = GAUSS * widths
    points += edges[:-1]
    u = points - start
    u *= 1 / stretch
    masses = mixtures.density(np.clip(u, INSIDE, 1 - INSIDE, out=u))
    masses *= widths
    points -= corners[:-1]

    # Where a piece lies wholly on the lattice its mass is known, which mends the quadrature.
    variance = mixtures.variance * stretch * stretch
    narrow = variance < NARROW**2
    whole = start + np.maximum(stretch * mixtures.low, stretch * mixtures.high) < size
    found = np.add.reduceat(masses[0] + masses[1], [0])[0]  # sum() orders by the batch's shape
    exact = (1 - mixtures.at_zero - mixtures.at_one) / np.maximum(found, 1e-100)
    masses *= np.where(narrow, 0, np.where(whole, exact, 0.5 / np.abs(stretch)))

    moments = np.empty((4, size, len(start)))
    np.add(masses[0], masses[1], out=moments[0])
    for moment in moments[1:]:
        masses *= points
        np.add(masses[0], masses[1], out=moment)

    none = np.zeros(len(start))
    third = mixtures.third * stretch * stretch * stretch
    _add_lumps(moments, narrow.astype(float), start + stretch * mixtures.mean, variance, third)
    _add_lumps(moments, mixtures.at_zero * ~narrow, start, none, none)
    _add_lumps(moments, mixtures.at_one * ~narrow, start + stretch, none, none)
    return moments


def _add_lumps(moments: Array, mass: Array, mean: Array, variance: Array, third: Array) -> None:
    """Put a mass with these cumulants into the cell of its mean."""
    at = np.flatnonzero((mass > 0) & (mean < moments.shape[1]))
    if len(at):
        cell = np.maximum(mean[at], 0).astype(np.intp)
        x, variance = mean[at] - cell, variance[at]
        lump = [np.ones(len(at)), x, x * x + variance, x * (x * x + 3 * variance) + third[at]]
        moments[:, cell, at] += mass[at] * np.array(lump)


def _convolved(pieces: Pieces, nodes: Array) -> tuple[Index, Array]:
    """The sums that these pieces belong to, and what `_on_nodes` gives for each whole sum."""
    size = nodes.shape[-1]
    firsts = run_starts(pieces.owner * SIZES[-1] + pieces.term)
    if len(firsts) < len(pieces.term):
        nodes = np.add.reduceat(nodes, firsts, axis=1)
    term = pieces.term[firsts]
    damping = np.exp(np.arange(size) * (-DAMPING / size))
    nodes *= damping
    spectra = np.fft.rfft(nodes)
    product = spectra[:, term == 0]
    place = np.cumsum(term == 0) - 1
    for number in range(1, term.max() + 1):
        chosen = np.flatnonzero(term == number)
        factor, so_far = spectra[:, chosen], product[:, place[chosen]]
        updated = so_far * factor[0]
        updated[1] += so_far[0] * factor[1]  # the product rule
        product[:, place[chosen]] = updated
    return pieces.owner[firsts][term == 0], np.fft.irfft(product, size) / damping
