"""Numbers and users' text, as people should see them."""

import math


def amount(value: float, digits: int = 4) -> str:
    """At least `digits` significant figures, grouped in thousands, and rarely an exponent."""
    if not math.isfinite(value):
        return "n/a" if math.isnan(value) else "unlimited"
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0:.{digits}g}"
    text = f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def about(value: float) -> str:
    """To two significant figures, however large."""
    return amount(float(f"{value:.2g}"), 2)


def money(value: float) -> str:
    return f"{value:,.2f}" if 0.1 <= abs(value) < 1e15 or value == 0 else amount(value, 3)


def plain(text: str) -> str:
    """Text with its control characters spelled out, so that none reaches a terminal or a file."""
    return "".join(c if c.isprintable() else " " if c.isspace() else ascii(c)[1:-1] for c in text)
