"""Fits the sampler's proposal, a mixture of Student t's, to weighted points."""

from typing import NamedTuple

import numpy as np

from .._kernels.sampler import Proposal
from .._support.arguments import Floats
from .._support.newton import Mode
from .straightening import Bend, bend_of

# Degrees of freedom: to explore, for a nearly normal posterior, and for a plainly normal one.
HEAVY, LIGHT, LIGHTEST = 6, 20, 32
_MOST_MODES = 7


class Shape(NamedTuple):
    weights: Floats
    centres: Floats
    roots: Floats
    degrees: int = HEAVY
    bend: Bend = Bend()  # the centres and roots are in its straight coordinates

    def compiled(self) -> Proposal:
        weights = self.weights / self.weights.sum()
        return Proposal(weights, self.centres, self.roots, self.degrees, *self.bend)


def lower_root(factor: Floats) -> Floats:
    """The Cholesky factor of factor @ factor.T, without squaring its condition number."""
    root = np.linalg.qr(factor.T)[1].T
    return root * np.where(np.diagonal(root) < 0, -1, 1)


def at_modes(modes: list[Mode]) -> Shape:
    """Laplace's approximation at each distinct mode that holds any real share of the mass."""
    kept: list[tuple[Mode, Floats]] = []
    for mode in modes:
        root = lower_root(mode.root * np.minimum(1, 10 / np.linalg.norm(mode.root, axis=0)))
        is_new = all(np.linalg.norm(np.linalg.solve(r, mode.z - m.z)) > 1 for m, r in kept)
        if is_new and (mode.is_peak or not kept):
            kept.append((mode, root))
    mass = np.array([mode.height + np.log(np.diagonal(root)).sum() for mode, root in kept])
    chosen = np.sort(np.argsort(-mass)[: min(np.sum(mass >= mass.max() - 12), _MOST_MODES)])
    return Shape(
        np.exp(mass[chosen] - mass.max()) + 0.1,
        np.array([kept[k][0].z for k in chosen]),
        np.array([kept[k][1] for k in chosen]),
    )


def scattered(shape: Shape, size: int, random: np.random.Generator) -> Floats:
    """The first centre, and then points up to twice as far out as each component's draws."""
    part = np.arange(size) % shape.weights.size
    white = random.standard_normal((size, shape.centres.shape[1]))
    white *= np.append(0, np.linspace(2, 1, size - 1))[:, None]
    return (shape.centres[part] + np.einsum("nij,nj->ni", shape.roots[part], white)).T


def normalised(log_weights: Floats) -> tuple[Floats, float]:
    """Importance weights, and the share of the points that they leave effective."""
    weights = np.exp(np.maximum(log_weights - max(log_weights.max(), -1e300), -600))
    weights /= weights.sum()
    return weights, float(1 / (weights**2).sum() / weights.size)


def split(
    shape: Shape, z: Floats, weights: Floats, random: np.random.Generator, into: int
) -> Shape:
    """More components, started at random points, for `refit` to pull apart."""
    extra = into - shape.weights.size
    if extra <= 0:
        return shape
    centres = z.T[random.choice(weights.size, extra, p=weights)]
    roots = np.repeat(0.7 * shape.roots[[shape.weights.argmax()]], extra, axis=0)
    return Shape(
        np.concatenate([shape.weights / shape.weights.sum(), np.full(extra, 1 / extra)]),
        np.vstack([shape.centres, centres]),
        np.vstack([shape.roots, roots]),
        bend=shape.bend,
    )


def straightened(z: Floats, weights: Floats, is_cubic: bool) -> Shape:
    """One component, where these points of the target's own coordinates are straightest."""
    straight = (bend := bend_of(z, weights, is_cubic)).straight(z)
    centre = straight @ weights
    root = lower_root((straight - centre[:, None]) * np.sqrt(weights))
    return Shape(np.ones(1), centre[None], root[None], bend=bend)


def refit(shape: Shape, z: Floats, weights: Floats, rounds: int = 1) -> Shape:
    """Expectation-maximisation on moments, shrunk to the old shape where points are few."""
    d = z.shape[0]
    shares, centres, roots = shape.weights, shape.centres, shape.roots
    for _ in range(rounds):
        # Work in each component's own white coordinates, where covariances are well conditioned.
        white = np.linalg.inv(roots) @ (z - centres[:, :, None])
        height = shares / np.prod(np.diagonal(roots, axis1=1, axis2=2) / np.diagonal(roots[0]), 1)
        belief = height[:, None] * (1 + (white**2).sum(axis=1) / 12) ** (-(12 + d) / 2) + 1e-200
        belief *= weights / belief.sum(axis=0)
        shares = belief.sum(axis=1) + 1e-100
        belief /= shares[:, None]
        points = 1 / ((belief**2).sum(axis=1) + 1e-100)
        trust = (points / (points + 2 * d))[:, None, None]
        mean = white @ belief[:, :, None]
        white -= mean
        spread = (white * belief[:, None]) @ white.transpose(0, 2, 1)
        centres = centres + (roots @ (trust * mean))[:, :, 0]
        floor = 1e-9 + 1e-12 * np.trace(spread, axis1=1, axis2=2)[:, None, None]
        roots = roots @ np.linalg.cholesky(trust * spread + (1 - trust + floor) * np.eye(d))
    return Shape(shares + 0.02 / shares.size, centres, roots, bend=shape.bend)
