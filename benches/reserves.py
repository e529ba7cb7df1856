"""How often a closing reserve's 90% interval holds. Run it as a script: it takes some minutes."""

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
from fleets import AS_OF, LAG
from repair_fleets import repaired, replaced

FLEETS, UNITS = 100, 20_000
REPAIRED, REPLACED = fw.repaired(fw.Weibull), fw.replaced(fw.Weibull)
WORLDS = {
    "repaired": (REPAIRED, repaired(), {}),
    "repaired, report lag": (REPAIRED, repaired(), {"lag": LAG}),
    "replaced, report lag": (REPLACED, replaced(), {"lag": LAG}),
    "repaired, two axes": (fw.by_usage_rate(REPAIRED), repaired(), {"cover": (730, 24_000)}),
    "heavy-tailed costs": (REPAIRED, repaired(), {"spread": 1.5}),
    "very heavy-tailed costs": (REPAIRED, repaired(), {"spread": 2.5}),
}


def trial(name, seed):
    family, process, world = WORLDS[name]
    fleet = repair_fleets.simulate(process, UNITS, seed, **world)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cover = world.get("cover", 730)
        data = fw.read(fleet.claims(), sales=fleet.sales(), cover=cover, as_of=AS_OF)
        result = fw.reserve(family, data, seed=seed, draws=512, runs=1000)
    paid, (low, high) = fleet.cost[fleet.to_come()].sum(), result.quantile([0.05, 0.95])
    is_warned = any("mean is rough" in str(warning.message) for warning in caught)
    return result.closing / paid - 1, low <= paid <= high, is_warned


if __name__ == "__main__":
    rows = []
    with ProcessPoolExecutor() as pool:
        for name in WORLDS:
            error, held, warned = np.transpose(list(pool.map(partial(trial, name), range(FLEETS))))
            shares = (np.abs(error) < 0.12).mean(), held.mean(), warned.mean()
            rows.append([name, f"{np.median(error):+.1%}", *(f"{x:.0%}" for x in shares)])
    header = ["fleets", "median error", "within 12%", "held", "warned of the costs"]
    print(*markdown(f"{FLEETS} fleets of {UNITS:,} units", header, rows), sep="\n")
