"""Results as tables in a notebook."""

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

from .formatting import amount, plain

_MOST_ROWS = 60


def html_table(caption: str, rows: Iterable[Sequence[object]], header: Sequence[str] = ()) -> str:
    listed = list(islice(rows, _MOST_ROWS + 1))
    lines = [_row("th", header)] * bool(header) + [_row("td", row) for row in listed[:_MOST_ROWS]]
    caption += f" (the first {_MOST_ROWS} rows)" * (len(listed) > _MOST_ROWS)
    return f"<table><caption>{_text(caption)}</caption>{''.join(lines)}</table>"


def _row(tag: str, cells: Sequence[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return ", ".join(map(_text, value))
    text = amount(value, 5) if isinstance(value, float) else "" if value is None else str(value)
    return escape(plain(text)).replace("$", "<span>$</span>")  # or a notebook sees a formula
