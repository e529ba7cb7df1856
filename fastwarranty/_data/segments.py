"""What sets units apart: their product line, covariates and cover. A segment is alike in all."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._support.arguments import Flags, Floats, Index, floats, require, shown
from .._support.errors import InputError, warn_data
from .._support.labels import label_key, label_of
from .validation import alongside

UNKNOWN_PART = "unknown"


class Labels(NamedTuple):
    names: tuple[str, ...]  # in order
    codes: Index  # each row's place among them; -1 where it has none

    @classmethod
    def of(cls, texts: Iterable[str], codes: Index) -> Self:
        """Texts that differ only in case or spacing are one, spelled as the first is."""
        keys = [(label_key(text), text.strip()) for text in texts]
        spelled = dict(reversed([pair for pair in keys if pair[0]]))
        places = {key: k for k, key in enumerate(sorted(spelled))}
        own = np.array([places.get(key, -1) for key, _ in keys], np.intp)
        return cls(tuple(spelled[key] for key in places), own[codes])

    def take(self, rows: Index | Flags) -> Self:
        return self._replace(codes=self.codes[rows])

    def in_use(self) -> Self:
        is_used = np.bincount(self.codes + 1, minlength=len(self.names) + 1)[1:] > 0
        names = tuple(name for name, used in zip(self.names, is_used, strict=True) if used)
        return type(self)(names, np.append(is_used.cumsum() - 1, -1)[self.codes])


Covariates = Mapping[str, Floats | Labels]


@dataclass(frozen=True, eq=False)
class Segments:
    """Each column has a value for each segment."""

    group: Labels  # no names, and codes of 0, if all are of one line
    covariates: Covariates = field(default_factory=dict)
    cover: Floats | None = None  # rows of age and of usage, if they differ

    def __len__(self) -> int:
        return self.group.codes.size

    def take(self, rows: Index) -> "Segments":
        covariates = {name: values.take(rows) for name, values in self.covariates.items()}
        cover = None if self.cover is None else self.cover[:, rows]
        return Segments(self.group.take(rows), covariates, cover)


ONE_SEGMENT = Segments(Labels((), np.zeros(1, np.intp)))


class Marks(NamedTuple):
    """The segment of each row of a table, and the part that it claims for."""

    segments: Segments | None = None
    segment: Floats | None = None
    part: Labels | None = None

    @property
    def columns(self) -> dict[str, Floats]:
        found = {"segment": self.segment, "part": self.part and self.part.codes.astype(float)}
        return {name: column for name, column in found.items() if column is not None}

    @property
    def labels(self) -> dict[str, tuple[str, ...]]:
        return {"part": self.part.names} if self.part else {}

    def take(self, rows: Index | Flags) -> "Marks":
        segment = None if self.segment is None else self.segment[rows]
        return Marks(self.segments, segment, self.part and self.part.take(rows))


def joint_codes(columns: Iterable[NDArray[Any]], size: int) -> tuple[Index, Index]:
    """One row of each distinct combination, in order; and each row's place among those."""
    codes = np.zeros(size, np.intp)
    for column in columns:
        own = column if column.dtype.kind == "i" else np.unique(column, return_inverse=True)[1]
        codes = codes * (own.max(initial=0) + 1) + own
        if codes.max(initial=0) < 4 * size:  # counted, which is quicker than sorting
            codes = ((np.bincount(codes) > 0).cumsum() - 1)[codes]
        else:
            codes = np.unique(codes, return_inverse=True)[1]
    rows = np.empty(codes.max(initial=-1) + 1, np.intp)
    rows[codes] = np.arange(size)
    return rows, codes


def segmented(
    size: int, group: Labels | None, covariates: Covariates, cover: Floats | None = None
) -> Marks:
    if group is None and not covariates and cover is None:
        return Marks()
    each = Segments(group or Labels((), np.zeros(size, np.intp)), covariates, cover)
    columns = [x.codes if isinstance(x, Labels) else x for x in (each.group, *covariates.values())]
    rows, codes = joint_codes([*columns, *(() if cover is None else cover)], size)
    return Marks(each.take(rows), codes.astype(float))


def parts_claimed(part: Labels, is_claim: Flags) -> Labels | None:
    """Survivors have none. Claims that name none make a part of their own."""
    codes = np.where(is_claim, part.codes, -1)
    if unnamed := int((is_claim & (codes < 0)).sum()):
        warn_data(
            f"{unnamed:,} of the claims name no part, and are taken together as the part "
            f"{UNKNOWN_PART!r}. Fill them in."
        )
        codes[is_claim & (codes < 0)] = len(part.names)
    named = Labels.of([*part.names, UNKNOWN_PART, ""], codes).in_use()
    return named if named.names else None


def given_marks(times: Floats, is_claim: Flags, group: Any, part: Any, covariates: Any) -> Marks:
    """From the arguments of the data classes."""
    lines, columns = given_traits(times, group, covariates)
    parts = None if part is None else parts_claimed(_labels("part", part, times), is_claim)
    return segmented(times.size, lines, columns)._replace(part=parts)


def given_traits(times: Floats, group: Any, covariates: Any) -> tuple[Labels | None, Covariates]:
    wanted = "a dict from each covariate's name to its values"
    given = {} if covariates is None else covariates
    if not hasattr(given, "items"):
        raise InputError(f"covariates is {shown(covariates)}. Give {wanted}.")
    columns = {str(name): _covariate(str(name), values, times) for name, values in given.items()}
    return None if group is None else _all_named("group", _labels("group", group, times)), columns


def _labels(name: str, values: Any, times: Floats) -> Labels:
    try:
        cells = alongside(name, np.asarray(values), times)
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{name} is {shown(values)}. Give one label for each row.") from None
    if cells.dtype.kind == "O":
        cells = np.array(list(map(label_of, cells.tolist())))
    distinct, codes = np.unique(cells, return_inverse=True)
    return Labels.of(map(label_of, distinct.tolist()), codes)


def _all_named(name: str, labels: Labels) -> Labels:
    require(labels.codes >= 0, name, np.array(""), "Give every row one.")
    return labels


def _covariate(name: str, values: Any, times: Floats) -> Floats | Labels:
    title = f"covariates[{name!r}]"
    try:
        numbers = floats(title, values)
    except InputError:
        return _all_named(title, _labels(title, values, times))
    numbers = alongside(title, numbers, times)
    require(np.abs(numbers) < math.inf, title, numbers, "Give every row a finite number.")
    return numbers
