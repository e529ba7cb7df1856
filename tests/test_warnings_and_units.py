"""What a service relies on: kinds of warning, a fit that knows its units, and what it remembers."""

import json
import pickle
import re
import threading
import warnings
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest

import fastwarranty as fw
from fastwarranty._cli import main

EXAMPLES = files("fastwarranty") / "_examples"
KINDS = fw.DataWarning, fw.FitWarning, fw.ExtrapolationWarning, fw.AccuracyWarning
FEW = fw.LifeData([3, 5, 9], [1, 1, 0])


def repairs(unit="months", cover=24):
    sales = EXAMPLES / "sales.csv"
    return fw.read(
        EXAMPLES / "repairs.csv", sales=sales, as_of="2024-12-31", unit=unit, cover=cover
    )


@pytest.mark.parametrize(
    ("kind", "doubtful"),
    [
        (fw.DataWarning, lambda life: fw.LifeData([0, 1, 2])),
        (fw.FitWarning, lambda life: fw.fit(fw.Exponential, fw.LifeData([3, 9], [1, 0]), seed=1)),
        (fw.ExtrapolationWarning, lambda life: fw.Pricer(life, 1000)),
        (fw.AccuracyWarning, lambda life: fw.simulate(life, fw.Warranty(1), 1, 9, 9).quantile(0.9)),
    ],
)
def test_one_kind_can_be_fatal_while_the_others_pass(kind, doubtful, one_axis):
    for fatal in KINDS:
        with warnings.catch_warnings(action="ignore"):
            warnings.simplefilter("error", fatal)
            if fatal is kind:
                with pytest.raises(fw.FastwarrantyWarning):
                    doubtful(one_axis)
            else:
                doubtful(one_axis)


def test_no_warning_is_of_no_kind():
    sources = (path for path in Path(fw.__file__).parent.rglob("*.py") if path.name != "errors.py")
    assert [p for p in sources if re.search(r"warnings\.warn\(|warn\(Fastw", p.read_text())] == []


def test_a_fit_keeps_its_warnings(tmp_path):
    with pytest.warns(fw.FitWarning) as caught:
        life = fw.fit(
            [fw.Weibull, fw.LogNormal, fw.Pareto], fw.LifeData([0.5, 5, 9], [1, 1, 0]), threads=2
        )
    assert life.warnings == [str(each.message) for each in caught]
    assert len(life.warnings) >= 2
    life.save(tmp_path / "fit.json")
    for twin in (fw.Posterior.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(life))):
        assert [(x, x.category) for x in twin.warnings] == [
            (x, fw.FitWarning) for x in life.warnings
        ]
    assert fw.repaired(life).warnings == life.parts["Weibull"].warnings == life.warnings


def test_it_keeps_them_even_if_they_are_ignored_and_keeps_no_other_threads(ages):
    found = {}
    with warnings.catch_warnings(action="ignore"):
        threads = [
            threading.Thread(target=lambda x=x: found.update({x: fw.fit(fw.Weibull, x, seed=1)}))
            for x in (FEW, ages)
        ]
        for step in ("start", "join"):
            for thread in threads:
                getattr(thread, step)()
    assert "say little" in found[FEW].warnings[0]
    assert found[ages].warnings == []


def test_a_saved_fit_describes_its_data_and_commands_repeat_its_warnings(tmp_path, capsys):
    path = str(tmp_path / "fit.json")
    assert main(["fit", "--example", "repairs", "--family", "loglogistic", "--save", path]) == 0
    life, told = fw.Posterior.load(path), capsys.readouterr().err
    assert life.cover == (24,)
    assert life.data == {
        "source": "repairs.csv",
        "as_of": "2024-12-31",
        "measures": ["months"],
        "units": 12_000,
        "failures": repairs().failures,
        "claims": repairs().repairs,
    }
    (doubt,) = life.warnings
    assert doubt in told
    for line in ("price {} --free 12 --price 9", "forecast --example repairs --fit {}"):
        assert main([*(word.format(path) for word in line.split()), "--json"]) == 0
        out, err = capsys.readouterr()
        assert f"When this fit was made: {doubt}" in json.loads(out)["warnings"]
        assert doubt in err


@pytest.mark.parametrize(
    "use", [fw.check, fw.plots.fit, fw.plots.mean_count, lambda *x: fw.forecast(*x, period=100)]
)
def test_a_fit_refuses_data_in_another_unit(use, tmp_path):
    family, in_days = fw.repaired(fw.Weibull), repairs("days", 730)
    fw.fit(family, repairs(), seed=1).save(tmp_path / "fit.json")
    for life in (fw.Posterior.load(tmp_path / "fit.json"), fw.mle(family, repairs()).model):
        with pytest.raises(
            fw.InputError, match='in months, but these data are in days.*unit="months"'
        ):
            use(life, in_days)


def test_units_are_known_by_what_they_mean():
    age, usage = fw.MEWeibull(5, 2, 100, 1.5, 0.4).rvs(200, seed=1)

    def named(first, second):
        return fw.read({first: age, second: usage}, first, second, sales=False)

    life = fw.fit(fw.MEWeibull, named("Age (months)", "Miles"), seed=1)
    for same in (named("months_in_service", "odometer_mi"), named("age", "usage")):
        assert fw.check(life, same).fits
    with pytest.raises(fw.InputError, match="in miles, but these data are in km"):
        fw.check(life, named("months", "Kilometres"))
    with pytest.raises(fw.InputError, match="in miles, but these data are in cycles"):
        fw.check(life.usage, fw.read({"cycles": usage}, "cycles"))
    with pytest.warns(fw.DataWarning, match="'Miles', and these data are in 'thousand miles'"):
        fw.check(life, named("months", "thousand miles"))


def test_a_seed_sequence_is_a_seed():
    first, second = np.random.SeedSequence(7).spawn(2)
    job = fw.Weibull(5, 2), fw.Warranty(1, 3), 1, 100, 50
    result = fw.simulate(*job, seed=first)
    for again in (first, result.seed):
        np.testing.assert_equal(fw.simulate(*job, seed=again).totals, result.totals)
    assert fw.simulate(*job, seed=second).mean != result.mean


def test_a_subclass_may_add_but_not_override():
    class Halved:
        def cdf(self, age):
            return super().cdf(age) / 2

    class Mine(Halved, fw.Weibull):
        pass

    class Labelled(fw.Weibull):
        label = "pump"

    for use in (
        lambda: fw.Pricer(Mine(5, 2), 3),
        lambda: fw.fit(Mine, FEW),
        lambda: fw.defective(Mine),
        lambda: fw.repaired(Mine(5, 2)),
    ):
        with pytest.raises(fw.InputError, match="Mine overrides cdf"):
            use()
    assert fw.Pricer(Labelled(5, 2), 3).payout(fw.Warranty(3)) == pytest.approx(1 - np.exp(-0.36))
