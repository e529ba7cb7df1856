"""The elimination by lines, against one dense matrix."""

import numpy as np
from scipy import linalg, optimize

from fastwarranty._effects.latent_field import LatentField, Line, Term, Workers
from fastwarranty._models.effects import Prior

LINES, PARTS, PERIODS, CELLS = 3, 2, 6, 40
TERMS = {
    "level": Term(Prior("level", 10, by_part=True), 1),
    "calendar": Term(Prior("date", 0.3, memory=0.8), PERIODS),
    "drift": Term(Prior("sale", 0.2, by_line=True, by_part=True, memory=1), PERIODS),
}


def test_the_mode_and_the_draws():
    random = np.random.default_rng(1)
    date, sold = random.integers(PERIODS, size=(2, LINES, CELLS))
    exposures = random.uniform(20, 60, (LINES, CELLS, PARTS))
    counts = random.poisson(exposures * np.exp(0.1 * sold - 0.1 * date)[..., None]).astype(float)
    one = np.ones((1, 1))
    lines = [
        Line(
            {
                "level": (0 * d[:, None], one),
                "calendar": (d[:, None], one),
                "drift": (s[:, None], one),
            },
            n,
            e,
        )
        for d, s, n, e in zip(date, sold, counts, exposures, strict=True)
    ]
    field = LatentField(TERMS, 1, lines, Workers())
    for _ in range(3):
        field.settle(20)

    line, cell, part = np.indices(counts.shape).reshape(3, -1)
    walk = (line * PARTS + part) * PERIODS + sold[line, cell]
    blocks = np.eye(PARTS)[part], np.eye(PERIODS)[date[line, cell]], np.eye(walk.max() + 1)[walk]
    design, k = np.hstack(blocks), np.arange(PERIODS)
    walks = [0.2**2 * (np.minimum.outer(k, k) + 1)] * (LINES * PARTS)
    fading = 0.3**2 * 0.8 ** np.abs(k[:, None] - k)
    prior = np.linalg.inv(linalg.block_diag(100 * np.eye(PARTS), fading, *walks))

    def means(x):
        return exposures.ravel() * np.exp(design @ x)

    def information(x):
        return design.T * means(x) @ design + prior

    def score(x):
        return design.T @ (means(x) - counts.ravel()) + prior @ x

    mode = optimize.root(score, np.zeros(len(prior)), jac=information).x
    ours = np.ravel([field.log_rates(k) for k in range(LINES)])
    np.testing.assert_allclose(ours, design @ mode, atol=1e-6)

    draws, sds = field.draws(20_000, random), np.diag(np.linalg.inv(information(mode))) ** 0.5
    others = np.vstack([draws[name].draws.reshape(-1, 20_000) for name in ("calendar", "drift")])
    np.testing.assert_allclose(others.std(axis=1), sds[PARTS:], rtol=0.03)
    np.testing.assert_allclose(others.mean(axis=1), mode[PARTS:], atol=0.005)
