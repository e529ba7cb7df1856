"""A small company's effects by Laplace's method, beside NumPyro's NUTS on the same model.

NUTS samples the standard deviations and the Student steps too, where we estimate them.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as laws
from numpyro.infer import MCMC, NUTS
from tables import markdown

import fastwarranty as fw
from fastwarranty._effects.latent_field import LatentField
from fastwarranty._models.effects import STUDENT

sys.path.append(str(Path(__file__).parent.parent / "tests"))
from companies import ALL, simulate


def ours():
    """The field, and its draws."""
    company = simulate(replace(ALL, months=36, lines=2, sold=1000, later_cover=24), 1)
    with (
        warnings.catch_warnings(action="ignore"),
        mock.patch.object(
            LatentField, "draws", autospec=True, side_effect=LatentField.draws
        ) as spy,
    ):
        data = fw.read(company.claims, **company.options)
        life = fw.fit(fw.repaired(fw.Weibull), data, effects="auto", seed=1)
    terms = life._portfolio.effects.terms
    return spy.call_args.args[0], {n: np.moveaxis(x.draws[:, 0], -1, 0) for n, x in terms.items()}


def by_nuts(field):
    order = [*field.company.slices, *field.own.slices]
    units = np.eye(field.company.size + field.own.size)
    designs = [np.hstack([block.design.log_rates(x) for x in units]) for block in field.blocks]

    def model():
        values = {}
        for name, (prior, size, _) in field.terms.items():
            sd, shape = prior.sd, (len(designs) if prior.by_line else 1, size)
            if prior.trust:
                sd = numpyro.sample(f"{name} sd", laws.Gamma(prior.trust, prior.trust / prior.sd))
            law = laws.StudentT(STUDENT) if prior.is_student else laws.Normal()
            steps, k = numpyro.sample(f"{name} steps", law.expand(shape)), np.arange(size)
            sums = np.triu(float(prior.memory) ** np.abs(k - k[:, None]))
            sums[1:] *= prior.step_sd
            values[name] = numpyro.deterministic(name, sd * steps @ sums)
        for k, (block, design) in enumerate(zip(field.blocks, designs, strict=True)):
            logs = design @ jnp.concatenate([values[n][k % len(values[n])] for n in order])
            score = block.counts[:, 0] @ logs - block.exposures[:, 0] @ jnp.exp(logs)
            numpyro.factor(f"line {k}", score)

    sampler = MCMC(NUTS(model), num_warmup=500, num_samples=1000, progress_bar=False)
    sampler.run(jax.random.key(1))
    return {name: np.asarray(x) for name, x in sampler.get_samples().items()}


def contrasts(draws):
    """By draw. Levels trade off with the life's own, so sequences are taken about their means."""
    sums = {
        "each line's periods of sale": draws["batch"] + draws["drift"] + draws["company's drift"],
        "each line's calendar periods": draws["calendar"] + draws["line's calendar"],
    }
    found = {name: x - x.mean(axis=2, keepdims=True) for name, x in sums.items()}
    found["the last year's units, together"] = found["each line's periods of sale"][..., -12:].mean(
        2
    )
    return found | {"the season": draws["season"], "the rush": draws["rush"]}


if __name__ == "__main__":
    numpyro.enable_x64()
    field, draws = ours()
    exact, rows = contrasts(by_nuts(field)), []
    for name, own in contrasts(draws).items():
        sds = exact[name].std(axis=0)
        gaps, ratios = np.abs(own.mean(axis=0) - exact[name].mean(axis=0)) / sds, own.std(0) / sds
        rows.append([name, *(f"{x:.2f}" for x in (gaps.mean(), gaps.max(), np.median(ratios)))])
    header = ["effect", "gap of means in sds: mean", "largest", "our sd over NUTS's"]
    print(*markdown("Beside NUTS", header, rows), sep="\n")
