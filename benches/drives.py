"""Forecasts of real disk drives' failures in the next half year, by model, from four dates."""

import warnings

import numpy as np
import pandas as pd
from backtests import DATA, judge
from tables import markdown

import fastwarranty as fw

CUTS, AHEAD = ["2014-03-31", "2014-09-30", "2015-03-31", "2015-09-30"], 182
FEWEST_DRIVES, MOST_LOST = 30, 0.15
FITS = {
    "Weibull, lines pooled": (fw.Weibull, ()),
    "Weibull, with effects": (fw.Weibull, "auto"),
    "auto, with effects": ("auto", "auto"),
}


def cases(drives, cut, family, effects):
    """The failures are scaled up for the time that removals took away."""
    known = drives[drives["entry"] < cut].copy()
    known["failed"] *= known["end_date"] <= cut
    known["end_date"] = known["end_date"].clip(upper=cut)
    with warnings.catch_warnings(action="ignore"):
        data = fw.read(known, as_of=cut.date(), by="model", departed=True)
        life = fw.fit(family, data, effects=effects, seed=1)
        forecast = fw.forecast(life, data, AHEAD, AHEAD, seed=1)
    for model, own in drives[(drives["entry"] < cut) & (drives["end_date"] > cut)].groupby("model"):
        days, count = (own["end_date"] - cut).dt.days, own["count"]
        lost = count @ ((AHEAD - days).clip(0) * (1 - own["failed"])) / (AHEAD * count.sum())
        if count.sum() >= FEWEST_DRIVES and lost < MOST_LOST:
            failures = count @ (own["failed"] * (days <= AHEAD)) / (1 - lost)
            yield model, failures, *np.ravel(forecast.by_group[model].interval())


if __name__ == "__main__":
    dates, rows = ["in_service", "entry", "end_date"], []
    drives = pd.read_csv(DATA / "backblaze_dated.csv", parse_dates=dates)
    for name, asked in FITS.items():
        found = [case for cut in pd.to_datetime(CUTS) for case in cases(drives, cut, *asked)]
        held, scores = np.transpose([judge(*case[1:]) for case in found])
        rows.append([name, f"{held.sum():.0f} of {held.size}", f"{scores.mean():.2f}"])
    print(*markdown("90% intervals for the drives", ["fit", "held", "score"], rows), sep="\n")
