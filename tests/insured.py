"""Plans on units that are simulated one by one, from the definitions. It shares no code with the
package: lives are Weibulls, and plans and units are dicts of their arguments."""

import numpy as np

INF = np.inf


def _pair(limit):
    return limit if isinstance(limit, tuple) else (limit, INF)


def _band(time, free, until):
    if free == until:
        return time <= until
    return np.clip((until - time) / (until - free), 0, 1)


def _states(life, unit, size, random):
    """Each copy's rate of use, pace of ageing and frailty, given the unit's history. They are
    weighed by its chance, not worked out."""
    age, repairs, last = unit.get("age", 0), unit.get("repairs", 0), unit.get("last_claim", 0)
    last *= life["kind"] == "replaced"
    many = size * (8 if age else 1)
    rate, pace = np.ones(many), np.ones(many)
    if "rates" in life:
        mu, sigma, power = life["rates"]
        known = unit.get("usage")
        rate = np.full(many, known / age) if known else random.lognormal(mu, sigma, many)
        pace = (rate / np.exp(mu)) ** power
    v = life.get("frailty", 0)
    frailty = random.gamma(1 / v, v, many) if v else np.ones(many)
    expected = frailty * (pace * (age - last) / life["scale"]) ** life["shape"]
    chance = np.exp(-expected) * expected ** (repairs * (life["kind"] == "repaired"))
    kept = random.choice(many, size, p=chance / chance.sum()) if age else np.arange(size)
    return rate[kept], pace[kept], frailty[kept]


def payments(life, plan, unit, amounts, size, seed, interest=0.0):
    """For each of `size` copies: the discounted total and the claims met; and every payment's time
    from now and discounted amount. `cover` may also be a dict of the `free` and `until` pairs."""
    random = np.random.default_rng(seed)
    rate, pace, frailty = _states(life, unit, size, random)
    kind, scale, shape = life["kind"], life["scale"], life["shape"]
    now, cover = unit.get("age", 0.0), plan["cover"]
    free, until = map(_pair, cover.values() if isinstance(cover, dict) else (cover, cover))
    after, renewing = _pair(plan.get("after", 0)), plan.get("renewing", False)
    age = np.full(size, float(now))
    born = np.full(size, float(unit.get("last_claim", 0) if kind == "replaced" else 0))
    begun = age.copy() if plan.get("measured_from") == "purchase" else born * renewing
    alive = np.full(size, kind != "first" or not unit.get("repairs"))
    (total, spent, met), times, paid = np.zeros((3, size)), [[]], [[]]
    while alive.any():
        hazard = (pace * (age - born) / scale) ** shape + random.exponential(size=size) / frailty
        age = born + scale * hazard ** (1 / shape) / pace
        time, usage = age - begun, (age - begun) * rate
        alive &= (time <= until[0]) & (usage <= until[1])
        counts = alive & ((time > after[0]) | (usage > after[1]))
        counts &= met < (plan.get("max_claims") or INF)
        share = _band(time, free[0], until[0]) * _band(usage, free[1], until[1])
        if steps := plan.get("shares"):
            share = share * np.select([time <= end for end in steps], list(steps.values()))
        pays = random.choice(amounts, size) * share - plan.get("deductible", 0)
        pays = counts * pays.clip(0, plan.get("claim_limit", INF))
        pays = np.minimum(pays, plan.get("total_limit", INF) - spent)
        ahead = age - now + unit.get("starts", 0)
        worth = pays * np.exp(-interest * ahead)
        total, spent, met = total + worth, spent + pays, met + counts
        times.append(ahead[counts])
        paid.append(worth[counts])
        born, begun = age if kind == "replaced" else born, age if renewing else begun
        alive &= (kind != "first") & (met < (plan.get("max_claims") or INF))
    return total, met, np.concatenate(times), np.concatenate(paid)
