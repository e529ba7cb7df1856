"""What a reader says when it refuses or guesses, with the options that would mend or settle it.

The options are kept apart from the words, so that `read` can try them before it suggests them.
"""

import json
import shlex
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Self

from .._support.errors import DataWarning, Doubt, InputError, warn_data

Settings = Mapping[str, Any]  # options of `read`

_YES_OR_NO = ("cumulative", "departed")
_ADDING = ("ignore", "by", "covariates")


class Remedy(NamedTuple):
    condition: str  # such as "if it counts parts", or empty
    options: Settings


class Point(NamedTuple):
    fault: str
    remedies: tuple[Remedy, ...]

    def __str__(self) -> str:
        by_condition: dict[str, list[str]] = {}
        for condition, options in self.remedies:
            by_condition.setdefault(condition, []).append(spelled(options))
        advice = "; ".join(
            f"{condition}{', ' * bool(condition)}give {' or '.join(choices)}"
            for condition, choices in by_condition.items()
        )
        return self.fault + f" {advice[:1].upper()}{advice[1:]}." * bool(advice)


class Refusal(InputError):
    def __init__(self, fault: str, *remedies: Remedy) -> None:
        super().__init__(str(Point(fault, remedies)))
        self.fault, self.remedies = fault, remedies


class Guess(Doubt):
    """A reading that might not be the one meant. The options that `settle` it confirm it; without
    any, only a better file can. One that `is_quiet` is so likely that only `strict` minds it."""

    points: tuple[Point, ...]
    settle: Settings
    is_quiet: bool

    def __new__(cls, points: Iterable[Point], settle: Settings, is_quiet: bool = False) -> Self:
        points = tuple(points)
        opening = "Otherwise" if any(x.remedies for x in points) else "If this reading is right,"
        ending = [f"{opening} {spelled(settle)} ends this warning."] if settle else []
        made = super().__new__(cls, DataWarning, " ".join([*map(str, points), *ending]))
        made.points, made.settle, made.is_quiet = points, settle, is_quiet
        return made


def give(condition: str = "", **options: Any) -> Remedy:
    return Remedy(condition, options)


def guessed(fault: object, *remedies: Remedy, **settle: Any) -> Guess:
    return Guess([Point(str(fault), remedies)], settle)


def guess(fault: object, *remedies: Remedy, **settle: Any) -> None:
    warn_data(guessed(fault, *remedies, **settle))


def guess_quietly(fault: str, **settle: Any) -> None:
    warn_data(Guess([Point(fault, ())], settle, is_quiet=True))


def merged(settings: Settings, more: Settings) -> dict[str, Any]:
    """As a command takes them: some options add to those given, and the rest replace them."""
    result = {**settings, **more}
    for name in (x for x in more if settings.get(x)):
        if name == "where":
            result[name] = {**settings[name], **more[name]}
        elif name in _ADDING:
            result[name] = list(dict.fromkeys([*listed(settings[name]), *listed(more[name])]))
    return result


def listed(given: object) -> list[Any]:
    return list(given) if isinstance(given, list | tuple | set | frozenset) else [given]


def spelled(options: Settings) -> str:
    """As Python and the command line spell them. None stands for leaving one out."""
    given = {name: value for name, value in options.items() if value is not None}
    arguments = ", ".join(f"{name}={_literal(value)}" for name, value in given.items())
    words = shlex.join(word for name, value in given.items() for word in flags(name, value))
    return f"{arguments} ({words})" + "".join(f" and no {x}" for x in options if x not in given)


def option(name: str, value: Any) -> str:
    return spelled({name: value})


def flags(name: str, value: Any) -> list[str]:
    flag = "--" + name.replace("_", "-")
    if name == "strict":
        return [flag] * value
    if isinstance(value, bool):
        return [flag, ("no", "yes")[value] if name in _YES_OR_NO else "none"]
    if name == "cover" and isinstance(value, Mapping):
        return [flag, *(f"{x}={','.join(map(_text, listed(own)))}" for x, own in value.items())]
    if name == "cover":
        return [flag, *map(_text, listed(value))]
    if name == "where":
        value = [f"{column}={_text(x)}" for column, own in value.items() for x in listed(own)]
    texts = map(_text, listed(value))
    return [x for text in texts for x in ([f"{flag}={text}"] if text[:1] == "-" else [flag, text])]


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _literal(value: object) -> str:
    if isinstance(value, bool | float):
        return repr(value).replace("inf", "math.inf")
    return json.dumps(value, ensure_ascii=False)
