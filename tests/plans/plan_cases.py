"""Every kind of process, term and unit, as the package and tests/insured.py take them."""

import numpy as np

import fastwarranty as fw

AMOUNTS = np.random.default_rng(7).lognormal(5, 0.8, 400)
RATES = (7.0, 0.5, 0.7)
LIVES = {
    "first": {"kind": "first", "scale": 70, "shape": 1.6},
    "repaired": {"kind": "repaired", "scale": 40, "shape": 1.3, "frailty": 0.8},
    "early repairs": {"kind": "repaired", "scale": 25, "shape": 0.6},
    "replaced": {"kind": "replaced", "scale": 25, "shape": 1.8},
}
LIVES |= {f"{k} by use": LIVES[k] | {"rates": RATES} for k in ("first", "repaired", "replaced")}
UNITS = {
    "new": {"age": 0},
    "to be sold": {"age": 0, "starts": 7},
    "used": {"age": 14},
    "claimed": {"age": 20, "repairs": 2, "last_claim": 17},
}
ALL = {"deductible": 40, "claim_limit": 300, "total_limit": 420, "max_claims": 3}
PLANS = {
    "plain": {"cover": 48},
    "extended": {"cover": 60, "after": 24},
    "bought": {"cover": 30, "after": 1, "measured_from": "purchase"},
    "deductible": {"cover": 48, "deductible": 100},
    "claim limit": {"cover": 48, "claim_limit": 150},
    "total limit": {"cover": 60, "after": 24, "total_limit": 300},
    "most claims": {"cover": 60, "max_claims": 2},
    "steps": {"cover": 54, "shares": {18: 1, 36: 0.6, 54: 0.25}},
    "pro rata": {"cover": {"free": 22, "until": 60}, "deductible": 30},
    "all": {"cover": 60, "after": 12} | ALL,
    "all, pro rata": {"cover": {"free": 10, "until": 40}, "measured_from": "purchase"} | ALL,
    "all, in steps": {"cover": 60, "after": 24, "shares": {36: 1, 60: 0.5}} | ALL,
}
BY_USE = {
    "two limits": {"cover": (60, 70_000), "after": (24, 22_000), "deductible": 50},
    "two bands": {"cover": {"free": (20, 25_000), "until": (60, 60_000)}, "max_claims": 2},
    "bought, by use": {"cover": (24, 20_000), "measured_from": "purchase"} | ALL,
}
RENEWING = {
    "renewing": {"cover": 22, "renewing": True},
    "renewing pro rata": {"cover": {"free": 8, "until": 24}, "renewing": True, "deductible": 20},
    "renewing, limited": {"cover": 26, "renewing": True, "measured_from": "purchase"} | ALL,
}


def cases():
    """Each plan meets each life, and takes the units in turn."""
    turn = 0
    for life, about in LIVES.items():
        plans = BY_USE if "rates" in about else PLANS
        if about["kind"] == "replaced":
            plans = [*plans, *list(RENEWING)[:: 1 + ("rates" in about)]]
        for plan in plans:
            for _ in range(4 if "rates" in about else 2):
                yield life, plan, list(UNITS)[(turn := turn + 1) % 4]
            turn += 1


def case(life, plan, unit):
    life, plan, unit = LIVES[life], (PLANS | BY_USE | RENEWING)[plan], UNITS[unit]
    if "rates" in life and unit.get("repairs"):
        unit = unit | {"usage": 1400 * unit["age"]}
    if "rates" in life and plan == RENEWING["renewing"]:  # or the hardest users' would never end
        plan = plan | {"cover": (22, 9000)}
    return life, plan, unit


def life_of(about):
    wrap = {"first": lambda x: x, "repaired": fw.repaired, "replaced": fw.replaced}[about["kind"]]
    family, values = (
        wrap(fw.Weibull),
        {k: v for k, v in about.items() if k not in ("kind", "rates")},
    )
    if "rates" in about:
        family = fw.by_usage_rate(family)
        values |= dict(zip(("rate_mu", "rate_sigma", "power"), about["rates"], strict=True))
    return family(**values)


def plan_of(terms):
    cover = terms["cover"]
    if isinstance(cover, dict):
        bands = [fw.Warranty(*x) for x in zip(*map(np.atleast_1d, cover.values()), strict=True)]
        cover = bands[0] if len(bands) == 1 else fw.Warranty2D(*bands)
    return fw.Plan(**terms | {"cover": cover})


def posterior(family, seed=1, size=4096, **centres):
    """Each parameter is lognormal about its centre, with the given spread."""
    random = np.random.default_rng(seed)
    draws = {k: x * random.lognormal(0, sd, size) for k, (x, sd) in centres.items()}
    return fw.Posterior.from_draws(family, draws), draws
