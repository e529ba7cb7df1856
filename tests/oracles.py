"""The mathematics again, in mpmath, SciPy and NumPy, sharing no code with the package."""

from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy import integrate, special, stats

import fastwarranty as fw


def scipy_twin(model):
    match model:
        case fw.Weibull(scale, shape):
            return stats.weibull_min(shape, scale=scale)
        case fw.LogNormal(mu, sigma):
            return stats.lognorm(sigma, scale=np.exp(mu))
        case fw.LogLogistic(scale, shape):
            return stats.fisk(shape, scale=scale)
        case fw.Exponential(scale):
            return stats.expon(scale=scale)
        case fw.Rayleigh(scale):
            return stats.rayleigh(scale=scale)
        case fw.Pareto(shape, scale):
            return stats.pareto(shape, scale=scale)


def me_exact(model, age, usage):
    """logpdf, sf and cdf, from the textbook formulas with digits to spare."""
    with mp.workdps(400):
        t, u, theta = mp.mpf(age), mp.mpf(usage), mp.mpf(model.theta)
        x = (t / model.age_scale) ** (model.age_shape / theta)
        y = (u / model.usage_scale) ** (model.usage_shape / theta)
        s = x + y
        factor = mp.mpf(model.age_shape) * model.usage_shape / (theta * t * u) * x * y
        logpdf = mp.log(factor * s ** (theta - 2) * (theta * s**theta + (1 - theta))) - s**theta
        sf = mp.exp(-(s**theta))
        return float(logpdf), float(sf), float(1 - mp.exp(-(x**theta)) - mp.exp(-(y**theta)) + sf)


def me_sf(p, t, u):
    with np.errstate(divide="ignore"):
        a, b = p[1] * np.log(t / p[0]), p[3] * np.log(u / p[2])
    return np.exp(-np.exp(p[4] * np.logaddexp(a / p[4], b / p[4])))


def me_cdf(p, t, u):
    return 1 - me_sf(p, t, 0 * u) - me_sf(p, 0 * t, u) + me_sf(p, t, u)


def me_logpdf(p, t, u):
    a, b = p[1] * np.log(t / p[0]) / p[4], p[3] * np.log(u / p[2]) / p[4]
    s = np.logaddexp(a, b)
    z = np.exp(p[4] * s)
    factor = np.log(p[1] * p[3] / p[4] * (p[4] * z + (1 - p[4]))) - np.log(t) - np.log(u)
    return factor + a + b + (p[4] - 2) * s - z


def me_steady(p, t, u, length=np.inf):
    """The logarithm of a steady survivor's term, by brute force: 48,000 nodes along its ray."""
    hazards = np.array([p[1] * np.log(t / p[0]), p[3] * np.log(u / p[2])])
    end = np.min((np.log(80 + 2 * np.exp(hazards.max())) - hazards) / [p[1], p[3]])
    edges = np.union1d(np.linspace(0, 1, 5900), np.geomspace(1e-12, 1, 100)) * min(end, length)
    x, w = np.polynomial.legendre.leggauss(8)
    s = edges[:-1, None] + np.diff(edges)[:, None] * (x + 1) / 2
    logs = 2 * s + me_logpdf(p, t * np.exp(s), u * np.exp(s))
    return np.log(t) + special.logsumexp(logs, b=np.diff(edges)[:, None] * w / 2)


def _graded(low, high, breaks=()):
    """Nodes and weights for a mean over [low, high], crowded toward the ends and the breaks."""
    if high - low <= 1e-13 * high:
        return np.array([low]), np.ones(1)
    ends = sorted({low, high, *(x for x in breaks if low < x < high)})
    half = np.concatenate([[0], 0.5 * 3.0 ** np.arange(-13, 0), [0.3, 0.4, 0.5]])
    unit = np.concatenate([half, 1 - half[-2::-1]])
    edges = np.unique([a + (b - a) * unit for a, b in pairwise(ends)])
    x, w = np.polynomial.legendre.leggauss(8)
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * (x + 1) / 2).ravel(), (widths * w / 2).ravel() / (
        high - low
    )


def me_mean_cdf(p, ages, usages):
    """The mean of the CDF over a rectangle, with the rule split along the near-kink."""
    crossings = [p[0] * (u / p[2]) ** (p[3] / p[1]) for u in usages]
    total = 0
    for t, weight in zip(*_graded(*ages, crossings), strict=True):
        u, weights = _graded(*usages, [p[2] * (t / p[0]) ** (p[1] / p[3])])
        total += weight * (weights @ me_cdf(p, t, u))
    return total


def _bands(free, until, life, q1, q2):
    """Each band's (start, end, refund at both, goodwill at both)."""
    return [
        (0, free, 1, 1, q1, q1),
        (free, until, 1, 0, q1, q2),
        (until, max(life, until), 0, 0, q2, 0),
    ]


def _by_parts(start, end, first, last):
    """E[a line from `first` to `last`; start <= T < end], as weights on means of F."""
    return [(last, (end, end)), (-first, (start, start)), (first - last, (start, end))]


def _before(life, start, end, first, last):
    cut = min(end, max(life, start))
    at_cut = first + (last - first) * (cut - start) / (end - start) if end > start else last
    return _by_parts(start, cut, first, at_cut)


def benefit(market, terms):
    total = market.units * market.profit
    for axis, (free, until) in enumerate(terms):
        p, standard = (on(market, name, axis) for name in ("retention", "standard"))
        total = total * -np.expm1(-np.log(p / (1 - p)) / standard * (free + until))
    return total


def on(market, name, axis):
    value = getattr(market, name)
    return value[axis] if isinstance(value, tuple) else value


def value_two_axes(p, terms, market, objective):
    """Utility, expected payout and region probabilities for one parameter vector."""
    known = {}

    def expect(along_age, along_usage):
        total = 0
        for a, ages in along_age:
            for b, usages in along_usage:
                if a * b and (ages, usages) not in known:
                    known[ages, usages] = me_mean_cdf(p, ages, usages)
                total += a * b and a * b * known[ages, usages]
        return total

    axes = []
    for axis, (free, until) in enumerate(terms):
        life, q1, q2 = (on(market, name, axis) for name in ("expected_life", "q1", "q2"))
        axes.append(
            [
                (
                    _by_parts(a, b, 1, 1),
                    _by_parts(a, b, r0, r1),
                    _before(life, a, b, 1, 1),
                    _before(life, a, b, d0, d1),
                )
                for a, b, r0, r1, d0, d1 in _bands(free, until, life, q1, q2)
            ]
        )
    chances, payout, loss = np.zeros((3, 3)), 0, 0
    for i, j in np.ndindex(3, 3):
        age, usage = axes[0][i], axes[1][j]
        chances[i, j], refund = expect(age[0], usage[0]), expect(age[1], usage[1])
        goodwill = (expect(age[3], usage[2]) + expect(age[2], usage[3])) / 2
        payout += refund
        loss += (refund + goodwill) * (chances[i, j] if objective == "wu-huang" else 1)
    sales = market.units * market.price
    return benefit(market, terms) - sales * loss, sales * payout, chances


def value_one_axis(pdf, free, until, market, objective, kink=0):
    """Utility and expected payout, by integrating the density itself."""
    payout = loss = 0
    for a, b, r0, r1, d0, d1 in _bands(free, until, market.expected_life, market.q1, market.q2):
        if b <= max(a, kink):
            continue
        chance, moment = (
            integrate.quad(
                lambda t, a=a, b=b, k=k: pdf(t) * ((t - a) / (b - a)) ** k,
                max(a, kink),
                b,
                epsabs=1e-13,
            )[0]
            for k in (0, 1)
        )
        refund, goodwill = r0 * chance + (r1 - r0) * moment, d0 * chance + (d1 - d0) * moment
        payout += refund
        loss += (refund + goodwill) * (chance if objective == "wu-huang" else 1)
    sales = market.units * market.price
    return benefit(market, [(free, until)]) - sales * loss, sales * payout


def refund_share(time, warranty):
    if warranty.free == warranty.until:
        return 1.0 * (time < warranty.free)
    return np.clip((warranty.until - time) / (warranty.until - warranty.free), 0, 1)


def excess_by_terms(size, p, z, n):
    """(cap, drop), term by term."""
    with mp.workdps(350):
        size, p = mp.mpf(size), mp.mpf(p)
        term, below, dropped = p**size, 0, 0
        for k in range(n + 1):
            below += term
            dropped += max(k - z, 0) * term
            term *= (1 - p) * (size + k) / (k + 1)
        return float(dropped + max(n - z, 0) * (1 - below)), float(dropped)


def excess_by_quadrature(size, p, z, n):
    """(cap, drop) for counts too large to add up, from the incomplete beta integral."""
    with mp.workdps(45):
        size, p = mp.mpf(size), mp.mpf(p)

        def above(r, k):
            log_beta = mp.loggamma(r) + mp.loggamma(k + 1) - mp.loggamma(r + k + 1)
            centre, width = mp.log(r / (k + 1)), mp.sqrt(1 / r + mp.mpf(1) / (k + 1))
            start = mp.log(p / (1 - p))
            marks = [centre + width * s for s in (-40, -8, -3, 0, 3, 8, 40)]
            marks += [start + min(width, 1) * s for s in (0.1, 1, 4)] + [centre + s for s in (1, 3)]
            return mp.quad(
                lambda x: mp.exp(r * x - (r + k + 1) * mp.log1p(mp.exp(x)) - log_beta),
                [start, *sorted(x for x in marks if x > start), mp.inf],
            )

        between = above(size, z) - above(size, n)
        dropped = (
            size * (1 - p) / p * (above(size + 1, z - 1) - above(size + 1, n - 1)) - z * between
        )
        return float(dropped + (n - z) * above(size, n)), float(dropped)
