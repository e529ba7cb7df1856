"""Tries each remedy before it is suggested."""

from collections.abc import Callable
from itertools import islice

from .._support.arguments import shown
from .._support.errors import InputError
from .attempt import Outcome
from .remedies import Guess, Point, Refusal, Remedy, Settings, listed

Trial = Callable[[Settings], Outcome]  # with these options added

CLEAN, GOES_FURTHER, FAILS = range(3)
_MOST_OFFERED = 3


def tried_refusal(refusal: InputError, trial: Trial) -> InputError:
    """A remedy may lead on to another fault of the table, but not to one of its own making."""
    if not isinstance(refusal, Refusal) or not refusal.remedies:
        return InputError(str(refusal))

    def rank(remedy: Remedy) -> int:
        result = trial(remedy.options).result
        if not isinstance(result, InputError):
            return CLEAN
        text = getattr(result, "fault", str(result))
        named = [shown(x) for value in remedy.options.values() for x in listed(value)]
        is_its_own = any(word in text for word in [*named, *remedy.options])
        return FAILS if text == refusal.fault or is_its_own else GOES_FURTHER

    ranks = [rank(remedy) for remedy in refusal.remedies]
    best = min(*ranks, GOES_FURTHER)
    kept = tuple(x for x, own in zip(refusal.remedies, ranks, strict=True) if own == best)
    is_bare = not kept and ". " not in refusal.fault
    return InputError(str(Point(refusal.fault, kept)) + " Correct the table." * is_bare)


def tried_guess(guess: Guess, trial: Trial) -> Guess:
    """Its remedies must each give a reading, or lack only the data's date."""

    def works(remedy: Remedy) -> bool:
        result = trial(remedy.options).result
        return not isinstance(result, InputError) or 'needs as_of="DATE"' in str(result)

    points = [
        Point(fault, tuple(islice(filter(works, remedies), _MOST_OFFERED)))
        for fault, remedies in guess.points
    ]
    return Guess(points, guess.settle, guess.is_quiet)
