"""Reading and fitting, with their options and their part of a report."""

import argparse
from importlib.resources import files
from typing import Any

import numpy as np

from .._data import LifeData, UsageData, check_data
from .._errors import InputError
from .._format import amount
from .._inference.fit import fit
from .._inference.posterior import Posterior
from .._readers.calendar import ORDERS
from .._readers.layouts import DAYS
from .._readers.read import read
from . import options as shared
from .report import Report

_READ_OPTIONS: dict[str, dict[str, Any]] = {
    "age": {"help": "age column; naming it without --usage reads one axis"},
    "usage": {"help": "usage column, such as miles"},
    "status": {"help": "column that says whether the unit failed"},
    "count": {"help": "column with the units on each row"},
    "lower": {"help": "column with the last age seen working"},
    "upper": {"help": "column with the first age seen failed"},
    "removed": {"help": "a progressive sample's column of withdrawals"},
    "shipped": {"help": "a Nevada chart's column of shipments"},
    "in_service": {"help": "column of dates in service"},
    "failed_on": {"help": "column of dates of failure"},
    "unobserved": {"type": int, "metavar": "N", "help": "a progressive sample's unseen failures"},
    "ages": {"choices": ("interval", "end"), "help": "a Nevada chart's convention (interval)"},
    "as_of": {"metavar": "DATE", "help": "when the survivors were last known to work"},
    "unit": {"choices": DAYS, "help": "of ages worked out from dates (days)"},
    "failed_value": {"metavar": "VALUE", "help": "the status that marks a failure"},
    "decimal": {"choices": (".", ","), "metavar": "MARK", "help": "the decimal mark: . or ,"},
    "date_order": {"choices": ORDERS, "help": "for dates such as 01/02/2024"},
    "encoding": {"metavar": "NAME", "help": "of a text file, such as cp1251"},
    "sheet": {"metavar": "NAME", "help": "of a workbook"},
}
CONVENTIONS = {
    "interval": 'Nevada ages are "interval": a return in period k failed between ages k - 1 and k.',
    "end": 'Nevada ages are "end": a return in period k failed at exactly age k.',
}


def add_options(parser: argparse.ArgumentParser, saved: bool) -> Any:
    parser.add_argument("file", nargs="?", help="CSV, TSV or Excel file; - for standard input")
    group = parser.add_argument_group("data", "Columns with obvious names need no options.")
    group.add_argument("--example", action="store_true", help="use the bundled, simulated fleet")
    for name, settings in _READ_OPTIONS.items():
        metavar = {} if "choices" in settings else {"metavar": "COLUMN"}
        group.add_argument(shared.flag(name), **{**metavar, **settings})
    model = shared.add_model(parser)
    model.add_argument("--chains", type=int, help="Markov chains (4)")
    model.add_argument("--save", metavar="FILE", help="save the fit, for price and --fit")
    if saved:
        model.add_argument("--fit", metavar="FILE", help="use a saved fit instead of fitting")
    shared.add_work(parser)
    return model


def load_data(options: argparse.Namespace, report: Report) -> LifeData | UsageData:
    if options.example == (options.file is not None):
        raise InputError("Give either a file of failure data, or --example for a simulated fleet.")
    settings = shared.given(options, *_READ_OPTIONS)
    if options.example:
        with files("fastwarranty").joinpath("_examples/simulated_fleet.csv").open("rb") as file:
            data = read(file, **settings)
    else:
        data = read(options.file, **settings, progress=True)
    source = data.source
    name = "the bundled example (simulated data)" if options.example else source.name
    columns = ", ".join(f"{role.replace('_', ' ')} = {c}" for role, c in source.columns.items())
    text = (
        f"Read {data.units:,} units from {name}: {data.failures:,} failures and "
        f"{data.survivors:,} survivors. Columns: {columns}."
    )
    fields = {
        "source": name,
        "layout": source.layout,
        "columns": source.columns,
        "rows": source.rows,
    }
    fields |= {"units": data.units, "failures": data.failures, "survivors": data.survivors}
    if isinstance(data, UsageData):
        for axis in ("age", "usage"):
            unknown = fields[f"unknown_{axis}"] = int(data.count[np.isnan(vars(data)[axis])].sum())
            text += f" The {axis} of {unknown:,} is unknown." * (unknown > 0)
    elif source.layout == "nevada":
        fields["ages"] = data._convention
        text += " " + CONVENTIONS[data._convention]
    elif source.layout == "progressive":
        unseen = fields["unobserved"] = int(data.count[(data.lower == 0) & data._failed].sum())
        text += f" It is a progressive sample, with {unseen:,} failures unseen."
    text += f" Ages are {source.axes[0]}." * (source.layout == "dates")
    report.say(text)
    report.fields["data"] = fields
    return data


def refuse_unused(options: argparse.Namespace, reason: str, *names: str) -> None:
    for name in names:
        if vars(options).get(name) not in (None, [], False):
            raise InputError(f"{shared.flag(name)} has no effect {reason}. Drop one of them.")


def posterior(options: argparse.Namespace, data: Any, report: Report) -> Posterior:
    if vars(options).get("fit"):
        refuse_unused(options, "with --fit", "family", "prior", "fixed", "draws", "chains")
        life = Posterior.load(options.fit)
        if data is not None:
            check_data(data, life._axes, "The saved fit")
    else:
        priors = shared.prior_grid(options.prior)
        if len(priors) > 1:
            raise InputError("--prior lists alternatives, which only study takes. Give one each.")
        life = fit(
            shared.family(options, data._axes),
            data,
            priors[0],
            shared.assignments("--fixed", options.fixed),
            **shared.given(options, "draws", "chains", "seed", "threads"),
            progress=True,
        )
    describe(life, report)
    report.posterior = life
    return life


def describe(life: Posterior, report: Report) -> None:
    summary, priors = life.summary(), life.priors
    chains, length = next(iter(life.draws.values())).shape
    text = f"{life.family.__name__} fit: {chains * length:,} draws in {chains} chains"
    text += "." if life.seed is None else f", seed {life.seed}."
    text += "".join(f" {name} is fixed at {amount(x, 6)}." for name, x in life.fixed.items())
    report.say(text + " Its predictive is exact, by quadrature." * life.family._by_quadrature)
    headings = [(name, amount) for name in ("mean", "sd", "2.5%", "97.5%")]
    checks = [
        ("R-hat", "{:.3f}".format),
        ("bulk ESS", "{:,.0f}".format),
        ("tail ESS", "{:,.0f}".format),
    ]
    keys = ("mean", "sd", "low", "high", "rhat", "ess_bulk", "ess_tail")
    report.table(
        [("parameter", str), *headings, *checks, ("prior", str)],
        [[n, *map(row.get, keys), priors.get(n) and str(priors[n])] for n, row in summary.items()],
    )
    report.fields["fit"] = {
        "family": life.family.__name__,
        "draws": chains * length,
        "chains": chains,
        "seed": life.seed,
        "priors": {name: {"type": type(p).__name__, **vars(p)} for name, p in priors.items()},
        "fixed": life.fixed,
        "parameters": summary,
    }
