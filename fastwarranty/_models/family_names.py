"""Families by name, as files, pickles and commands hold them. No name is run as code."""

import ast
from typing import Any

from .._support.arguments import shown
from .._support.errors import InputError
from . import factors, recurrent, wrappers
from .distributions import PLAIN
from .family import Family
from .model import family_of

_WRAPPERS = ("defective", "mixture", "competing", "by_usage_rate", "repaired", "replaced")
_DERIVED = ("age_of", "usage_of", "proportional", "banded")  # which only a fit makes
_LONGEST = 2000


def parse_families(text: str) -> list[Family]:
    """From names such as "defective(weibull), LogNormal", in any letter case."""
    try:
        tree = ast.parse(text.strip()[:_LONGEST].replace("-", ""), mode="eval").body
        return [family_of(_build(node)) for node in getattr(tree, "elts", None) or [tree]]
    except InputError:
        raise
    except (SyntaxError, ValueError, KeyError, TypeError, RecursionError, MemoryError):
        raise InputError(
            f"the family {shown(text)} is unknown to this version. Choose from "
            f"{', '.join(PLAIN)}, or wrap them in {', '.join(_WRAPPERS)}, as in "
            "'competing(early=defective(Weibull), wear=Weibull)'."
        ) from None


def parse_family(text: str) -> Family:
    first, *others = parse_families(text)
    if others:
        raise InputError(f"{shown(text)} names several families. Give one.")
    return first


def _key(name: str) -> str:
    return name.lower().replace("_", "")


def _build(node: ast.expr) -> Any:
    if isinstance(node, ast.Name):
        return {_key(name): family for name, family in PLAIN.items()}[_key(node.id)].model
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name)):
        raise ValueError("not a family")
    wrapper = {_key(name): name for name in _WRAPPERS + _DERIVED}[_key(node.func.id)]
    named: dict[Any, Any] = {word.arg: _build(word.value) for word in node.keywords}
    if len(named) < len(node.keywords):
        raise ValueError("a part is named twice")
    wrap = (vars(factors) | vars(recurrent) | vars(wrappers))[wrapper]
    return wrap(*map(_build, node.args), **named)


def __getattr__(name: str) -> Any:
    if not name.endswith(")"):
        raise AttributeError(name)
    return parse_family(name).model
