"""Draws from Stan, PyMC and the like keep their chains apart, however they are laid out."""

from types import SimpleNamespace

import arviz
import numpy as np
import pandas as pd
import polars as pl
import pytest

import fastwarranty as fw

RANDOM = np.random.default_rng(1)
DRAWS = {
    "scale": 10 + np.arange(4)[:, None] + RANDOM.normal(size=(4, 200)),
    "shape": RANDOM.uniform(1, 2, (4, 200)),
    "lp__": RANDOM.normal(size=(4, 200)),
}
DATA = arviz.from_dict(posterior=DRAWS | {"y_rep": np.zeros((4, 200, 7))})
STAN = pd.DataFrame(
    {"chain__": np.repeat([1, 2, 3, 4], 200), "iter__": np.tile(np.arange(200), 4)}
    | {name: values.ravel() for name, values in DRAWS.items()}
)
FORMS = {
    "dict": DRAWS,
    "InferenceData": DATA,
    "DataTree": DATA.to_datatree(),
    "Dataset": DATA.posterior,
    "draws first": DATA.posterior.transpose("draw", "chain", ...),
    "DataArrays": {name: DATA.posterior[name].T for name in DRAWS},
    "a spare dimension": DATA.posterior.expand_dims(group=1),
    "stacked": arviz.extract(DATA),
    "stacked and shuffled": arviz.extract(DATA, rng=1),
    "a frame with another dimension": DATA.posterior.to_dataframe(),
    "indexed frame": DATA.posterior.drop_vars(["y_rep", "y_rep_dim_0"]).to_dataframe(),
    "CmdStanPy's frame": STAN,
    "shuffled": STAN.sample(frac=1, random_state=1),
    "Polars": pl.from_pandas(STAN),
    "CmdStanPy's fit": SimpleNamespace(draws_pd=lambda: STAN),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.filterwarnings("ignore::RuntimeWarning:arviz")
def test_every_form_has_arvizs_rhat(form):
    life = fw.Posterior.from_draws(fw.Weibull, FORMS[form])
    np.testing.assert_array_equal(life.draws["scale"], DRAWS["scale"])
    assert life.summary()["scale"]["rhat"] == pytest.approx(float(arviz.rhat(DATA)["scale"]))


def test_a_subset_that_arviz_extracts():
    some = arviz.extract(DATA, num_samples=90, rng=1)
    life = fw.Posterior.from_draws(fw.Weibull, some)
    for name in ("scale", "shape"):
        np.testing.assert_array_equal(life.draws[name], [some[name]])
    alone = fw.Posterior.from_draws(fw.Exponential, arviz.extract(DATA, var_names="scale"))
    np.testing.assert_array_equal(alone.draws["scale"], DRAWS["scale"])


@pytest.mark.parametrize("kind", [np.array, np.ndarray.tolist])
def test_a_doubtful_shape_is_warned_of(kind):
    with pytest.warns(fw.FastwarrantyWarning, match="200 chains of 4 draws"):
        fw.Posterior.from_draws(fw.Weibull, {name: kind(x.T) for name, x in DRAWS.items()})


@pytest.mark.parametrize(
    ("family", "draws", "message"),
    [
        (fw.Weibull, STAN[:-1], r"chains have \[200, 200, 200, 199\] draws"),
        (fw.Pareto, {"shape": [1, 2], "scael": [1, 2]}, "'scael', which Pareto lacks"),
        (fw.Weibull, DATA.posterior.drop_vars("shape"), "lacks shape"),
        (fw.Weibull, [1, 2], "Give a dict"),
    ],
)
def test_errors(family, draws, message):
    with pytest.raises(fw.InputError, match=message):
        fw.Posterior.from_draws(family, draws)
