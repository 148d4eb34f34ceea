"""The tail probability of a ratio A / B of weighted sums of proportions.

A / B is below r when A - r B is below zero, and that is a sum with one independent term for each
row. This module prepares those terms so that a short lattice is enough for their convolution.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import ndtri

from tspp_report.stats.estimate import Array
from tspp_report.stats.melded_lattice import INSIDE, NARROW, Pieces, below_zero
from tspp_report.stats.melded_mixture import Columns, Index, Mask, Mixture, run_starts, sums_by

GAMMA_LIKE = 1e7  # a second parameter so large that a beta distribution is a gamma one


@dataclass(frozen=True)
class Rows(Columns):
    """A row adds `weight * v` to B, and `weight * (1 - v) * u` to A. Sorted by owner."""

    owner: Index  # the ratio
    weight: Array
    u: Index  # positions in a table made by `Mixture.with_halves`
    v: Index

    def of_owners(self, chosen: Mask) -> Self:
        """The rows of the chosen ratios, which are numbered afresh."""
        rows = self[np.flatnonzero(chosen[self.owner])]
        return replace(rows, owner=(np.cumsum(chosen) - 1)[rows.owner])


@dataclass(frozen=True)
class Resolution:
    """How finely to work for a tail of a given probability."""

    tail: float
    reach: float  # normal score beyond which a proportion is ignored
    steps: float  # of the lattice, across the plausible values below zero
    pooling: float  # the fourth cumulant that a pooled row may have, in standard units
    nodes: Array  # Gauss-Legendre rule on (0, 1), for a row that adds to both A and B
    weights: Array

    @classmethod
    def for_tail(cls, tail: float) -> "Resolution":
        score = max(-float(ndtri(tail)), 2.0)
        # A central quantile can fall on the spike that several point masses make together.
        steps = 13 * score if tail < 0.08 else 200
        nodes, weights = leggauss(int(min(0.9 * steps, 48)))
        pooling = 0.002 * (2 / score) ** 5
        return cls(tail, -float(ndtri(tail * 1e-4)), steps, pooling, (nodes + 1) / 2, weights / 2)


@dataclass(frozen=True)
class Terms(Rows):
    """Rows as terms `weight * ((1 - v) * u - ratio * v)`, the weight now having a sign."""

    ratio: Array

    @property
    def speed(self) -> Array:
        """Times v, this is how fast the term falls as the log of the ratio widens the tail."""
        return np.abs(self.weight) * self.ratio

    def at(self, u: Array, v: Array) -> Array:
        return self.weight * ((1 - v) * u - self.ratio * v)

    def lowest(self, mixtures: Mixture) -> Array:
        rising = self.weight > 0
        u = np.where(rising, mixtures.low[self.u], mixtures.high[self.u])
        return self.at(u, np.where(rising, mixtures.high[self.v], mixtures.low[self.v]))

    def slopes(self, mixtures: Mixture) -> tuple[Array, Array]:
        """With respect to u and to v, at their means."""
        u, v = mixtures.mean[self.u], mixtures.mean[self.v]
        return self.weight * (1 - v), -self.weight * (u + self.ratio)


def tail_probability(
    rows: Rows, mixtures: Mixture, ratio: Array, sign: Array, resolution: Resolution
) -> tuple[Array, Array]:
    """P(A / B <= ratio) where `sign` is 1, and P(A / B >= ratio) where it is -1.

    Also returns the size of its derivative with respect to the logarithm of the ratio.
    """
    terms = Terms(rows.owner, rows.weight * sign[rows.owner], rows.u, rows.v, ratio[rows.owner])
    terms, source, probability = _split_point_masses(terms, mixtures, len(ratio))
    if not len(source):
        return np.zeros(len(ratio)), np.zeros(len(ratio))
    chance, growth = _below_zero(terms, mixtures, len(source), resolution)
    return (
        sums_by(source, probability * chance, len(ratio)),
        sums_by(source, probability * growth, len(ratio)),
    )


def _split_point_masses(terms: Terms, mixtures: Mixture, count: int) -> tuple[Terms, Index, Array]:
    """Make two sums of any in which one lattice would not suit both halves of a mixture.

    Returns the terms of the sums that can be negative, with each sum's source and probability.
    """
    source, probability = np.arange(count), np.ones(count)
    while True:
        lowest = terms.lowest(mixtures)
        depth = -sums_by(terms.owner, lowest, len(source))
        possible = depth > 0
        in_u, in_v = _awkward(terms, mixtures, lowest + depth[terms.owner] / 2)
        at = np.flatnonzero((in_u | in_v) & possible[terms.owner])
        if not len(at):
            return terms.of_owners(possible), source[possible], probability[possible]

        at = at[run_starts(terms.owner[at])]  # one mixture of a sum at a time
        owners = terms.owner[at]
        next_u, next_v = np.zeros((2, len(lowest)), np.intp)
        next_u[at], next_v[at] = in_u[at], ~in_u[at]
        copy = np.zeros(len(source), np.intp)
        copy[owners] = len(source) + np.arange(len(owners))
        first = replace(terms, u=terms.u + next_u, v=terms.v + next_v)
        second = replace(first, owner=copy[terms.owner], u=first.u + next_u, v=first.v + next_v)
        terms = Terms.joined([first, second[np.flatnonzero(second.owner)]])
        probability[owners] /= 2
        source = np.concatenate([source, source[owners]])
        probability = np.concatenate([probability, probability[owners]])


def _awkward(terms: Terms, mixtures: Mixture, far_up: Array) -> tuple[Mask, Mask]:
    """Whether u, and whether v, is half a point mass that needs a sum of its own.

    It does if the other variable spreads it out. It also does if it puts the term above `far_up`:
    its continuous half would then set the step, which the rest of the sum would find too coarse.
    """
    half_a_point = (mixtures.at_zero == 0.5) | (mixtures.at_one == 0.5)
    point, varies = 1.0 * (mixtures.at_one == 0.5), mixtures.variance > 0
    u, v = terms.u, terms.v
    return (
        half_a_point[u] & (varies[v] | (terms.at(point[u], mixtures.mean[v]) > far_up)),
        half_a_point[v] & (varies[u] | (terms.at(mixtures.mean[u], point[v]) > far_up)),
    )


def _below_zero(
    terms: Terms, mixtures: Mixture, count: int, resolution: Resolution
) -> tuple[Array, Array]:
    """P(sum <= 0) and its growth, with the narrow and the nearly normal terms pooled into one."""

    def total(values: Array) -> Array:
        return sums_by(terms.owner, values, count)

    mean, variance, third, fourth = _cumulants(terms, mixtures)
    lowest = terms.lowest(mixtures)
    speed = terms.speed * mixtures.mean[terms.v]

    # The terms are never all at their lowest together, so the plausible span is the shorter.
    depth = -total(lowest)
    drop = np.where(mean - lowest < depth[terms.owner], np.maximum(mean - lowest, 0), 0)
    apart, together = total(drop) + 1e-100, np.sqrt(total(drop * drop)) + 1e-100
    span = np.maximum(depth - apart + together, depth * together / apart)
    step = span / resolution.steps
    spread = span / (resolution.reach + 2)
    # An error in standard units matters less where the ratio itself is well determined.
    inside = np.abs(terms.weight) * (1 - mixtures.mean[terms.v]) * mixtures.mean[terms.u]
    leeway = np.clip(np.minimum(total(inside), total(speed)) / spread, 1, 15)
    allowed = resolution.pooling * leeway * np.square(spread * spread)
    pooled = (variance < np.square(NARROW * step)[terms.owner]) | (fourth < allowed[terms.owner])

    covariance = terms.speed * terms.slopes(mixtures)[1] * mixtures.variance[terms.v]
    pool, gammas, pool_drop = _pool(
        total(pooled * variance),
        total(pooled * third),
        total(pooled * covariance),
        resolution.reach,
    )
    depth = pool_drop - total(np.where(pooled, mean, lowest))
    # A sum of constants is decided, and so is one whose pool no longer reaches zero.
    varies = (total(variance) > 0) & (depth > 0)
    kept = np.flatnonzero(~pooled & varies[terms.owner])
    owner = terms.owner[kept]
    number = np.arange(len(kept)) - np.searchsorted(owner, owner) + (pool_drop > 0)[owner]
    pool = replace(pool, mixture=pool.mixture + len(mixtures.a))[np.flatnonzero(varies[pool.owner])]
    pieces = Pieces.joined([pool, _pieces(terms[kept], number, lowest[kept], mixtures, resolution)])
    chance, density, growth = below_zero(
        pieces, Mixture.joined([mixtures, gammas]), depth, depth / step
    )
    return np.where(varies, chance, depth > 0), growth + density * total(pooled * speed)


def _cumulants(terms: Terms, mixtures: Mixture) -> tuple[Array, Array, Array, Array]:
    """The first three cumulants of each term, and a rough bound on the fourth."""
    p, q = terms.slopes(mixtures)
    r = -terms.weight  # the term, less its mean, is p du + q dv + r du dv
    u2, u3, u4 = (c[terms.u] for c in (mixtures.variance, mixtures.third, mixtures.fourth))
    v2, v3, v4 = (c[terms.v] for c in (mixtures.variance, mixtures.third, mixtures.fourth))
    pp, qq, rr = p * p, q * q, r * r
    variance = pp * u2 + qq * v2 + rr * u2 * v2
    third = p * u3 * (pp + 3 * rr * v2) + q * v3 * (qq + 3 * rr * u2)
    third += r * (rr * u3 * v3 + 6 * p * q * u2 * v2)
    fourth = pp * pp * u4 + qq * qq * v4 + 12 * rr * u2 * v2 * variance
    return terms.at(mixtures.mean[terms.u], mixtures.mean[terms.v]), variance, third, fourth


def _pool(
    variance: Array, third: Array, covariance: Array, reach: float
) -> tuple[Pieces, Mixture, Array]:
    """Gamma distributions with these cumulants, and how far below its mean each one reaches.

    `covariance` is that of the pool and its speed. A sum with nothing to pool gets no piece.
    """
    drop = np.zeros(len(variance))
    owner = np.flatnonzero(variance > 0)
    variance, third, covariance = variance[owner], third[owner], covariance[owner]
    skewness = np.clip(np.abs(third) / (variance * np.sqrt(variance)), 0.005, 2)
    none = np.zeros(len(owner))
    gammas = Mixture.of(4 / (skewness * skewness), none + GAMMA_LIKE, none, none, reach)
    stretch = np.copysign(np.sqrt(variance / gammas.variance), third)
    start = -np.minimum(stretch * gammas.low, stretch * gammas.high)
    drop[owner] = start + stretch * gammas.mean
    slope = covariance / variance * stretch
    each = np.arange(len(owner))
    pool = Pieces(owner, 0 * each, each, none + 1, start, stretch, -slope * gammas.mean, slope)
    return pool, gammas, drop


def _pieces(
    terms: Terms, number: Index, lowest: Array, mixtures: Mixture, resolution: Resolution
) -> Pieces:
    """Fix the less variable of u and v, at each node of a quadrature rule if it varies at all."""
    p, q = terms.slopes(mixtures)
    # The tail of a rising term lies at low u, where v has less effect than at the mean.
    q = np.where(terms.weight > 0, terms.weight * (mixtures.low[terms.u] + terms.ratio), q)
    free_u = p * p * mixtures.variance[terms.u] > q * q * mixtures.variance[terms.v]
    free, fixed = np.where(free_u, terms.u, terms.v), np.where(free_u, terms.v, terms.u)
    single = np.flatnonzero(mixtures.variance[fixed] == 0)
    several = np.flatnonzero(mixtures.variance[fixed] > 0)
    outer = mixtures[fixed[several]]
    nodes = outer.low + (outer.high - outer.low) * resolution.nodes[:, None]
    weights = outer.density(np.clip(nodes, INSIDE, 1 - INSIDE)) * resolution.weights[:, None]
    weights /= np.cumsum(weights, axis=0)[-1]

    at = np.concatenate([single, np.tile(several, len(nodes))])
    value = np.concatenate([mixtures.mean[fixed[single]], nodes.ravel()])
    terms, free_u = terms[at], free_u[at]
    u, v = np.where(free_u, 0, value), np.where(free_u, value, 0)
    return Pieces(
        owner=terms.owner,
        term=number[at],
        mixture=free[at],
        weight=np.concatenate([np.ones(len(single)), weights.ravel()]),
        start=terms.at(u, v) - lowest[at],
        stretch=terms.weight * np.where(free_u, 1 - v, -(u + terms.ratio)),
        speed=terms.speed * v,
        speed_slope=terms.speed * ~free_u,
    )
