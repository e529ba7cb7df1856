"""Draws of a repeat family, taken apart for the kernels that follow units from claim to claim."""

import re
from typing import NamedTuple

import numpy as np

from .._kernels.draws import Draws
from .._support.arguments import Floats
from .._support.errors import InputError


class Process(NamedTuple):
    life: Draws  # to the first claim, on one axis and at the median rate of use
    counts: Draws  # the same, counting claims
    traits: Floats  # for each draw: whether it renews, frailty, rate_mu, rate_sigma and power

    @property
    def renews(self) -> Floats:
        return self.traits[0]

    @property
    def frailty(self) -> Floats:
        return self.traits[1]

    def pace(self, rate: Floats) -> Floats:
        """How fast units with these rates of use age, in a row for each draw."""
        return np.exp(self.traits[4, :, None] * (np.log(rate) - self.traits[2, :, None]))


def process_of(draws: Draws) -> Process:
    if re.match(r"(either\()?(age|usage)_of", draws.family):
        raise InputError(
            "A margin has lost the rates of use that repeat claims follow. Give the life on both "
            "axes, with Warranty(math.inf) on the one that has no limit."
        )
    kernel, values, first = draws.family, draws.values, int(draws.family.startswith("either("))
    labels = values[0].astype(np.intp) if first else np.zeros(draws.size, np.intp)
    parts = re.split(r",(?=repaired|replaced|by_usage_rate)", kernel[7:-1] if first else kernel)
    rates = np.broadcast_to([[0.0], [1.0], [0.0]], (3, draws.size))
    if draws.axes == 2:
        rates, values = values[first : first + 3], np.delete(values, np.s_[first : first + 3], 0)
        parts = [part.removeprefix("by_usage_rate(")[:-1] for part in parts]
    kernel = f"either({','.join(parts)})" if first else parts[0]
    renews = np.array([part.startswith("replaced") for part in parts])[labels]
    traits = np.vstack([renews, np.where(renews, 0, values[first]), rates])
    counts = Draws(counting(kernel), values, draws.weights)
    return Process(Draws(kernel, values, draws.weights), counts, np.ascontiguousarray(traits))


def counting(kernel: str) -> str:
    """The same tree, with the expected number of claims in the place of its CDF."""
    return kernel.replace("repaired(", "repairs(").replace("replaced(", "renewals(")
