"""How often `monitor` alarms in healthy companies, and how many tripled months it finds, how soon.

python benches/alerts.py [SEEDS [FIRST SEED]]
"""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
from tables import markdown

import fastwarranty as fw

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from companies import ALL, FIRST, HEALTHY, TWO_PARTS, simulate

KINDS = "batch", "calendar", "cost"
EIGHT = {"lines": 8, "sold": 900}
WORLDS = {
    "one line": HEALTHY,
    "eight lines": replace(HEALTHY, **EIGHT),
    "four lines of two parts": replace(HEALTHY, lines=4, sold=900, parts=TWO_PARTS),
}
BANDS = (10, 25, 50, 75, np.inf)


def alerts_of(company):
    with warnings.catch_warnings(action="ignore"):
        return fw.monitor(fw.read(company.claims, **company.options), seed=1, draws=1024).alerts


def named(alerts, line, month):
    return any(
        x.kind == "batch" and x.group == line and x.period <= month <= x.until for x in alerts
    )


def false_alarms(traits, months, seed):
    company = simulate(traits, seed)
    fired = {alert.kind for month in months for alert in alerts_of(company.until(month))}
    return [kind in fired for kind in KINDS]


def tripled_months(company):
    """With their claims on file."""
    claims = company.claims
    sizes = claims.groupby(["Model", claims["In service"].dt.strftime("%Y-%m")]).size()
    return {batch: sizes.get(batch, 0) for batch in company.bad_batches}


def power(seed):
    alerts = alerts_of(company := simulate(replace(ALL, **EIGHT), seed))
    wrong = sum(
        x.kind == "batch" and (x.group, x.period) not in company.bad_batches for x in alerts
    )
    found = [(n, named(alerts, *batch)) for batch, n in tripled_months(company).items()]
    return found, wrong, sum(x.kind == "batch" for x in alerts)


def delays(seed):
    """For months with two years' claims: those claims, and the months from sale to an alert."""
    company = simulate(replace(ALL, **EIGHT), seed)
    sold = {x: (np.datetime64(x[1]) - FIRST).astype(int) for x in company.bad_batches}
    waiting, found = {x for x, month in sold.items() if 12 <= month < 24}, {}
    watched = sorted(waiting)
    for month in range(12, 48):
        if due := [x for x in waiting if sold[x] <= month]:
            alerts = alerts_of(company.until(month))
            found |= {x: month - sold[x] for x in due if named(alerts, *x)}
            waiting = {x for x in waiting - found.keys() if month - sold[x] < 24}
    return [(tripled_months(company)[x], found.get(x, np.inf)) for x in watched]


def main(count=100, first=5000):
    seeds = range(int(first), int(first) + int(count))
    with ProcessPoolExecutor() as pool:
        trials = [(name, traits, [47]) for name, traits in WORLDS.items()]
        trials.append(("one line, in twelve monthly runs", HEALTHY, range(36, 48)))
        rows = []
        for name, *trial in trials:
            shares = np.mean(list(pool.map(partial(false_alarms, *trial), seeds)), axis=0)
            rows.append([name, *(f"{share:.0%}" for share in shares)])
        print(*markdown(f"Of {count} healthy companies", ["company", *KINDS], rows), sep="\n")

        found, wrong, told = zip(*pool.map(power, seeds), strict=True)
        claims, is_found = np.concatenate([x for x in found if x]).T
        rows = []
        for low, high in pairwise(BANDS):
            own = is_found[(low <= claims) & (claims < high)]
            rows.append([f"{low} to {high}", str(own.size), f"{own.mean():.1%}"])
        print(*markdown("Tripled months", ["claims on file", "months", "found"], rows), sep="\n")
        print(f"\n{sum(wrong)} of their {sum(told)} batch alerts named a healthy month.")

        claims, months = np.concatenate(
            [x for x in pool.map(delays, seeds[: len(seeds) // 2]) if x]
        ).T
        for name, own in (("all", months), ("those that reach 75 claims", months[claims >= 75])):
            print(
                f"Of {name} ({own.size}), half are found by {np.median(own):g} months after sale."
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
