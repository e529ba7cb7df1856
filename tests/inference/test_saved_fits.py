import json
import os
import pickle
from pathlib import Path

import numpy as np
import pytest

import fastwarranty as fw

FIXTURES = Path(__file__).parents[1] / "fixtures"


def test_a_round_trip_keeps_everything(two_axes, paper_sample, tmp_path):
    foreign = fw.Posterior.from_draws(fw.Weibull, {"scale": [1, 2, 3, 4], "shape": 2})
    for life in (two_axes, fw.fit(fw.Pareto, paper_sample), foreign):
        life.save(tmp_path / "fit.json")
        point = [1.5, 30][: 1 + (life is two_axes)]
        for twin in (fw.Posterior.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(life))):
            np.testing.assert_equal(twin.draws, life.draws)
            assert (twin.family, twin.priors, twin.fixed, twin.seed) == (
                life.family,
                life.priors,
                life.fixed,
                life.seed,
            )
            assert (twin.cdf(*point), twin.summary()) == (life.cdf(*point), life.summary())
    assert json.loads((tmp_path / "fit.json").read_text())["package_version"] == fw.__version__


def test_version_1_files_open_whole():
    stored = json.loads((FIXTURES / "me_weibull_v1.json").read_text())
    life = fw.Posterior.load(FIXTURES / "me_weibull_v1.json")
    assert {name: x.tolist() for name, x in life.draws.items()} == stored["draws"]
    assert (life.family, life.seed, life.fixed) == (fw.MEWeibull, 1, {"age_shape": 1.4})
    assert life.priors["theta"] == fw.priors.Beta(2, 2)
    with pytest.warns(fw.FastwarrantyWarning, match="far outside"):
        fw.Pricer(life, (1000, 1000))
    # Three failures at 1.5, 2 and 4 under Gamma(2, 1) have this predictive in closed form.
    pareto = fw.Posterior.load(FIXTURES / "pareto_v1.json")
    assert pareto.sf(3) == pytest.approx((1 + np.log(3) / (1 + np.log(12))) ** -5, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "share"), [("bathtub", 0.15716491707679026), ("lognormal", 0.20119044697097305)]
)
def test_version_1_files_keep_their_numbers_and_default_priors(name, share, tmp_path):
    """The files and the shares are from the release that wrote version 1."""
    life = fw.Posterior.load(FIXTURES / f"{name}_v1.json")
    assert life.cdf(24) == pytest.approx(share, rel=1e-13)
    life.save(tmp_path / "again.json")
    old, new = (
        json.loads(p.read_text()) for p in (FIXTURES / f"{name}_v1.json", tmp_path / "again.json")
    )
    added = {"ceilings": [], "cover": None, "data": None, "warnings": []}
    assert new == old | added | {"version": 3, "package_version": fw.__version__}


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "cut short"),
        (lambda text: "", "cut short"),
        (lambda text: "age,usage\n1,2\n", "not a saved fit"),
        (lambda text: '{"draws": []}', "not a saved fit"),
        (lambda text: "[" * 100_000, "not a saved fit"),
        (lambda text: text.replace('"version": 1', '"version": 4'), "version 4.*Upgrade"),
        (lambda text: text.replace('"draws"', '"other"'), "damaged: it lacks 'draws'"),
        (lambda text: text.replace('"Pareto"', '"Gompertz"'), "'Gompertz' is unknown"),
        (lambda text: text.replace('"shape": [[', '"shape": [[-'), "damaged: A draw of shape"),
        (lambda text: text.replace('"weights": [', '"weights": [0, '), "damaged"),
    ],
)
def test_bad_files_get_a_clear_error(tmp_path, damage, message):
    (tmp_path / "fit.json").write_text(damage((FIXTURES / "pareto_v1.json").read_text()))
    with pytest.raises(fw.InputError, match=message):
        fw.Posterior.load(tmp_path / "fit.json")


def test_a_failed_save_leaves_the_old_file(one_axis, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "fit.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(fw.InputError, match="No space left"):
        one_axis.save(tmp_path / "fit.json")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("name", "point", "claims"),
    [("average", [24], 0.0947705721328824), ("usage_rate", [24, 2e4], 0.03428408356143224)],
)
def test_version_2_files_open_whole_and_know_their_units(name, point, claims, tmp_path):
    """The files and the claims are from the release that wrote version 2."""
    life = fw.Posterior.load(FIXTURES / f"{name}_v2.json")
    assert life.claims(*point) == pytest.approx(claims, rel=1e-9)
    assert (life.warnings, life.cover, life.data) == ([], None, None)
    life.save(tmp_path / "again.json")
    old, new = (
        json.loads(p.read_text()) for p in (FIXTURES / f"{name}_v2.json", tmp_path / "again.json")
    )
    assert [part.pop("ceilings") for part in new.get("parts", [new])] == [[]] * len(life.parts)
    added = {"cover": None, "data": None, "warnings": [], "package_version": fw.__version__}
    assert new == old | added | {"version": 3}
    columns = {"days": [1, 2], "miles": [5, 9]}
    with pytest.raises(fw.InputError, match="fitted in months"):
        fw.check(life, fw.read(columns, *list(columns)[: len(point)]))
