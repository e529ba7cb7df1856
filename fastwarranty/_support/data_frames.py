"""Results as pandas's frames. pandas is imported only when one is asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any, Protocol, TypeAlias, TypeVar

from .errors import missing_extra

Frame: TypeAlias = Any  # pandas.DataFrame, which has no types of its own


class _HasRow(Protocol):
    def _row(self) -> Mapping[str, object]: ...


Row = TypeVar("Row", bound=_HasRow)


class Rows(list[Row]):
    """A list of results that can be one table."""

    def to_frame(self) -> Frame:
        """A pandas frame with a row for each."""
        return frame_of([each._row() for each in self])


def frame_of(
    table: Any, columns: Iterable[object] | None = None, **index: Iterable[object]
) -> Frame:
    """`table` has columns by name, or rows. A keyword names the index, and gives its labels."""
    try:
        import pandas
    except ImportError:
        raise missing_extra("pandas", "pandas", "to_frame") from None
    labels = next((pandas.Index(list(own), name=name) for name, own in index.items()), None)
    return pandas.DataFrame(table, labels, None if columns is None else list(columns), copy=True)


def public_fields(result: Any, *but: str) -> dict[str, Any]:
    """Of a dataclass, or its class."""
    names = (each.name for each in fields(result) if each.name[0] != "_" and each.name not in but)
    return {name: getattr(result, name, None) for name in names}
