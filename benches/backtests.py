"""How well `auto` forecasts, beside a Weibull. Run it as a script: it takes about two minutes."""

import os
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from tables import markdown

import fastwarranty as fw

DATA = Path(os.environ.get("FASTWARRANTY_DATA", Path(__file__).parents[2] / "shared" / "data"))
FIELD = ["vehicle_defective", "circuit_breaker", "lfp1370"]
FIELD += [f"backblaze_{model:02}" for model in (2, 4, 6, 14, 16)]
CLASSIC = ["bearing_cage", "shock_absorber", "generator_fans", "compressor_minitab", "device_g"]


def weibull(random, size):
    return random.weibull(np.exp(random.uniform(-0.4, 1.3)), size)


def other(random, size):
    """A lognormal, a defective life, a bathtub, or a weak batch among sound units."""
    early = random.uniform(0.02, 0.2) * random.weibull(random.uniform(0.7, 1.5), size)
    weak, wear = (
        random.random(size) < random.uniform(0.02, 0.1),
        random.weibull(random.uniform(2, 5), size),
    )
    return [
        random.lognormal(0, random.uniform(0.5, 1.5), size),
        np.where(weak, early, np.inf),
        np.minimum(50 * random.weibull(0.6, size), wear),
        np.where(weak, early, wear),
    ][random.integers(4)]


def simulated(lives, seed):
    """Units of all ages, up to one by which 5% to 50% have failed."""
    random = np.random.default_rng(seed)
    life = lives(random, int(np.exp(random.uniform(6, 9))))
    watched = min(np.sort(life)[int(life.size * random.uniform(0.05, 0.5))], 1.5)
    watched *= random.uniform(0.2, 1, life.size)
    return fw.LifeData(np.minimum(life, watched), life < watched)


def groups():
    found = {
        "simulated, Weibull": [simulated(weibull, seed) for seed in range(50)],
        "simulated, other shapes": [simulated(other, seed) for seed in range(50, 100)],
    }
    if DATA.exists():
        buses = pd.read_csv(DATA / "bus_engines_2d.csv")
        found["field data"] = [fw.read(DATA / f"{name}.csv") for name in FIELD]
        found["field data"] += [
            fw.LifeData(buses[x], buses.replaced) for x in ("age_months", "miles")
        ]
        found["textbook data"] = [fw.read(DATA / f"{name}.csv") for name in CLASSIC]
    return found


def judge(observed, low, high):
    """Whether the interval held; and on ln(1 + failures), its width plus 20 times the miss."""
    x, low, high = np.log1p([observed, low, high])
    return low <= x <= high, high - low + 20 * max(low - x, x - high, 0)


def trial(family, data):
    with warnings.catch_warnings(action="ignore"):
        return [
            judge(test.observed, *test.interval()) for test in fw.backtest(family, data, seed=1)
        ]


if __name__ == "__main__":
    rows = []
    with ProcessPoolExecutor() as pool:
        for name, sets in groups().items():
            row = [name]
            for family in (fw.Weibull, "auto"):
                held, scores = np.concatenate(list(pool.map(trial, [family] * len(sets), sets))).T
                row += [f"{held.sum():.0f} of {held.size}", f"{scores.mean():.2f}"]
            rows.append(row)
    header = ["data", "Weibull: held", "score", "auto: held", "score"]
    print(*markdown("90% intervals in back-tests", header, rows), sep="\n")
