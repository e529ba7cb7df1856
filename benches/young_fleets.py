"""How a reserve holds for products with few claims. Run it as a script: it takes some minutes."""

import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from tables import markdown

import fastwarranty as fw

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import repair_fleets
from fleets import FIRST, LAG

SEEDS, COVER = range(100, 200), 730  # those below 100 served to set the ceiling on claims
MONTH_ENDS = (119, 180, 272, 364)  # after 4, 6, 9 and 12 months on sale
FAMILIES = {
    "repaired(Weibull)": fw.repaired(fw.Weibull),
    "repaired(Bathtub)": fw.repaired(fw.Bathtub),
}


def young_fleet(seed):
    """With 5 to 60 claims on file, and 0.05 to 0.5 of a claim a unit over the whole cover."""
    random = np.random.default_rng(seed)
    while True:
        shape, claims = random.uniform(0.7, 2.2), np.exp(random.uniform(np.log(0.05), np.log(0.5)))
        process = repair_fleets.repaired(COVER / claims ** (1 / shape), shape, random.uniform(0, 2))
        size, day = int(np.exp(random.uniform(np.log(2e3), np.log(6e4)))), random.choice(MONTH_ENDS)
        fleet = repair_fleets.simulate(process, size, random, lag=LAG if seed % 2 else None)
        if 5 <= (fleet.reported < day + 1).sum() <= 60:
            return fleet, day


def trial(name, seed):
    fleet, day = young_fleet(seed)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        data = fw.read(fleet.claims(day), sales=fleet.sales(day), cover=COVER, as_of=FIRST + day)
        result = fw.reserve(FAMILIES[name], data, seed=seed, draws=1024, runs=1000)
    paid, (low, high) = fleet.cost[fleet.to_come(day)].sum(), result.quantile([0.05, 0.95])
    is_warned = any(issubclass(warning.category, fw.ExtrapolationWarning) for warning in caught)
    return result.closing / paid, low <= paid <= high, is_warned


if __name__ == "__main__":
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in FAMILIES:
            ratio, held, warned = np.transpose(list(pool.map(partial(trial, name), SEEDS)))
            ratios = (f"{x:.2f}" for x in np.quantile(ratio, [0, 0.5, 1]))
            rows.append([f"`{name}`", *ratios, f"{held.mean():.0%}", f"{warned.mean():.0%}"])
    header = ["family", "reserve over paid: least", "median", "most", "held", "warned"]
    print(*markdown(f"{len(SEEDS)} young fleets", header, rows), sep="\n")
