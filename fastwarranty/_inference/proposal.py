"""Fits the sampler's proposal, a mixture of Student t's, to weighted points."""

from typing import NamedTuple

import numpy as np

from .._kernels.sampler import COMPONENT_LIMIT, Proposal
from .._support.arguments import Floats
from .._support.newton import LogDensity, Mode
from .straightening import Bend, bend_of

# Degrees of freedom: to explore, for a nearly normal posterior, and for a plainly normal one.
HEAVY, LIGHT, LIGHTEST = 6, 20, 32
_MOST_MODES = 7
_CANDIDATES, _APART, _NEW_SHARE = 200, 2, 0.3  # for new components; in standard deviations
_MOVES = 2.0 ** np.arange(-20, 4)


class Shape(NamedTuple):
    weights: Floats
    centres: Floats
    roots: Floats
    degrees: int = HEAVY
    bend: Bend = Bend()  # the centres and roots are in its straight coordinates

    def wider(self, factor: float) -> "Shape":
        return self._replace(roots=factor * self.roots)

    def compiled(self) -> Proposal:
        weights = self.weights / self.weights.sum()
        return Proposal(weights, self.centres, self.roots, self.degrees, *self.bend)


def lower_root(factor: Floats) -> Floats:
    """The Cholesky factor of factor @ factor.T, without squaring its condition number."""
    root = np.linalg.qr(factor.T)[1].T
    return root * np.where(np.diagonal(root) < 0, -1, 1)


def _across_an_edge(log_density: LogDensity, z: Floats) -> Floats:
    """A root for a top that is no peak, where curvature says nothing: along each coordinate, half
    the farthest that one side goes before it has fallen by 2."""
    moves = np.multiply.outer(np.eye(z.size), np.outer([1, -1], _MOVES))
    heights = log_density(z[:, None] + moves.reshape(z.size, -1)).reshape(z.size, 2, -1)
    is_near = heights > log_density(z[:, None])[0] - 2
    return np.diag((is_near * _MOVES).max(axis=(1, 2), initial=_MOVES[0]) / 2)


def at_modes(log_density: LogDensity, modes: list[Mode]) -> Shape:
    """Laplace's approximation at each distinct mode that holds any real share of the mass."""
    kept: list[tuple[Mode, Floats]] = []
    for mode in modes:
        root = lower_root(mode.root * np.minimum(1, 10 / np.linalg.norm(mode.root, axis=0)))
        if not (mode.is_peak or kept) and np.diagonal(root).min() < _MOVES[-1] / 1e3:
            root = _across_an_edge(log_density, mode.z)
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


def grown(shape: Shape, z: Floats, weights: Floats, extra: int) -> Shape:
    """New components at the heaviest points, which are where a chain would stick. Each is shaped
    like the one that reached there (after Raftery and Bao, 2010)."""
    z = z[:, np.argsort(-weights)[:_CANDIDATES]]
    inverses = np.linalg.inv(shape.roots)
    nearest = _beliefs(shape, inverses @ (z - shape.centres[:, :, None])).argmax(axis=0)
    chosen, is_open = list[int](), np.ones(z.shape[1], bool)
    while is_open.any() and len(chosen) < min(extra, COMPONENT_LIMIT - shape.weights.size):
        chosen.append(k := int(is_open.argmax()))
        is_open &= ((inverses[nearest[k]] @ (z - z[:, [k]])) ** 2).sum(axis=0) > _APART**2
    shares = np.full(len(chosen), _NEW_SHARE / extra)
    return shape._replace(
        weights=np.append(shape.weights / shape.weights.sum(), shares),
        centres=np.vstack([shape.centres, z.T[chosen]]),
        roots=np.vstack([shape.roots, shape.roots[nearest[chosen]]]),
    )


def _beliefs(shape: Shape, white: Floats) -> Floats:
    """Each component's density, up to a factor, at points in its own white coordinates."""
    scales = np.diagonal(shape.roots, axis1=1, axis2=2)
    heights = shape.weights / np.prod(scales / scales[0], axis=1)
    squares = np.einsum("kin,kin->kn", white, white)
    return heights[:, None] * (1 + squares / 12) ** (-(12 + white.shape[1]) / 2) + 1e-200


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
        belief = _beliefs(Shape(shares, centres, roots), white)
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
