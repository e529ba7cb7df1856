"""Seeds. Every random result follows from one integer, which results record."""

import secrets

import numpy as np

from .arguments import shown
from .errors import InputError

Seed = int | np.integer | np.random.SeedSequence | np.random.Generator | None


def settle_seed(seed: Seed) -> int:
    if seed is None:
        return secrets.randbits(53)  # survives JSON readers that hold numbers as doubles
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**53))
    if isinstance(seed, np.random.SeedSequence):
        return int(seed.generate_state(1, np.uint64)[0]) >> 11
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or not 0 <= seed < 2**256:
        raise InputError(
            f"seed is {shown(seed)}. Give a whole number from 0, a numpy SeedSequence or "
            "Generator, or None."
        )
    return int(seed)


def generator(seed: int, *path: int) -> np.random.Generator:
    """An independent generator for each path under one seed."""
    return np.random.Generator(np.random.Philox(np.random.SeedSequence(seed, spawn_key=path)))


def kernel_key(random: np.random.Generator) -> int:
    return int(random.integers(2**64, dtype=np.uint64))
