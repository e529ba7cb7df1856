"""Draws from and for other software, as each parameter's (chains, n) array."""

import difflib
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._data.segments import joint_codes
from .._models import Family
from .._support.arguments import shown
from .._support.errors import InputError, missing_extra, warn_data

_CHAIN = ("chain", "chain__", ".chain", "chains")
_DRAW = ("draw", "iter__", "draw__", ".iteration", "iteration", "draws")
_USUAL_CHAINS = 16  # at most: so few are no run of draws


def named_draws(family: Family, source: Any) -> dict[str, Any]:
    """Other variables than the family's parameters are left out."""
    if hasattr(source, "draws_pd"):  # CmdStanPy's fit
        source = source.draws_pd()
    if "posterior" not in family.parameters:
        source = getattr(source, "posterior", source)
    if hasattr(source, "dims") and getattr(source, "name", None) in family.parameters:
        source = {source.name: source}  # what ArviZ extracts of one variable
    if hasattr(type(source), "columns"):
        source = _by_chain(source, family)
    if not isinstance(source, Mapping):
        raise InputError(
            f"draws is {shown(source)}. Give a dict of arrays, a frame, an xarray Dataset or an "
            f"InferenceData, with {', '.join(family.parameters)}."
        )
    others = [str(name) for name in source if name not in family.parameters]
    for name in family.parameters.keys() - set(source):
        for similar in difflib.get_close_matches(name, others, 1):
            raise InputError(
                f"draws has {shown(similar)}, which {family.name} lacks, and no {name}. Rename it."
            )
    return {name: _in_order(name, source[name]) for name in family.parameters if name in source}


def for_arviz(draws: Mapping[str, Any]) -> Any:
    try:
        import arviz
    except ImportError:
        raise missing_extra("arviz", "arviz", "to_arviz") from None
    posterior = {name: np.array(values) for name, values in draws.items()}
    is_old = arviz.__version__.startswith("0.")
    return arviz.from_dict(posterior if is_old else {"posterior": posterior})


class _Ordered(np.ndarray):
    """Draws whose source named its chains."""


def _by_chain(frame: Any, family: Family) -> dict[str, Any]:
    if hasattr(frame, "iloc") and set(frame.index.names) & set(_CHAIN):
        frame = frame.reset_index()
    columns = {name: np.asarray(frame[name]) for name in frame.columns}
    chain, draw = (
        next((columns[x] for x in names if x in columns), None) for names in (_CHAIN, _DRAW)
    )
    if chain is None:
        return columns
    if draw is not None:  # a variable with dimensions of its own repeats the others
        rows = np.unique(
            joint_codes([chain.astype(str), draw.astype(str)], chain.size)[1], return_index=True
        )[1]
        own = [x for name, x in columns.items() if name in family.parameters]
        if all(np.isin(x, x[rows]).all() for x in own):
            columns, chain, draw = {k: x[rows] for k, x in columns.items()}, chain[rows], draw[rows]
    lengths = np.unique(chain, return_counts=True)[1]
    if len(set(lengths)) != 1:
        raise InputError(f"The chains have {shown(lengths.tolist())} draws. Give each as many.")
    order = np.lexsort([chain] if draw is None else [draw, chain]).reshape(lengths.size, -1)
    return {
        name: x[order].view(_Ordered) if name in family.parameters else x
        for name, x in columns.items()
    }


def _in_order(name: str, draws: Any) -> Any:
    if "chain" in getattr(draws, "coords", ()) and "sample" in draws.dims:  # as ArviZ stacks them
        grid = draws.unstack("sample")
        if grid.size > draws.size:  # a random subset, whose chains are lost
            return np.asarray(draws).squeeze()
        draws = grid
    dims = list(getattr(draws, "dims", ()))
    chain, draw = ([dim for dim in dims if dim in names] for names in (_CHAIN, _DRAW))
    if chain or draw:
        draws = draws.squeeze(
            [dim for dim in dims if draws.sizes[dim] == 1 and dim not in chain + draw]
        )
        return np.asarray(draws.transpose(*chain, ..., *draw))
    shape: tuple[int, ...] = getattr(draws, "shape", ())
    if (
        isinstance(draws, list | tuple)
        and draws
        and isinstance(draws[0], list | tuple | np.ndarray)
    ):
        shape = len(draws), len(draws[0])
    if (
        len(shape) == 2
        and shape[0] > max(shape[1], _USUAL_CHAINS)
        and not isinstance(draws, _Ordered)
    ):
        warn_data(
            f"{name} is read as {shape[0]:,} chains of {shape[1]:,} draws. If those are the other "
            "way round, transpose it, or R-hat and the ESS will be wrong. xarray's dimensions "
            "'chain' and 'draw' settle it."
        )
    return draws
