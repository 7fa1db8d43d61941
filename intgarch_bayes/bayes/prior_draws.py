"""Draws from the truncated prior of a built model."""

from typing import Any

import pymc as pm

from intgarch_bayes.process.compiling import Array


def draw_prior(model: pm.Model, labels: list[str], count: int, random_seed: Any) -> Array:
    """Return vectors of the labelled parameters, one a row."""
    if "theta" not in model.named_vars or list(model.coords.get("parameter") or ()) != labels:
        raise ValueError(
            "The prior of this fit is that of your own PyMC model. Draw from it with "
            "pm.sample_prior_predictive."
        )
    # For so few draws, compiling would take longer than it saves.
    return pm.draw(model["theta"], count, random_seed=random_seed, mode="FAST_COMPILE")
