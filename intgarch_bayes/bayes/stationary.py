"""The truncated prior as a building block for models written by hand."""

from collections.abc import Sequence

import numpy as np
from pytensor.tensor import TensorLike, TensorVariable

from intgarch_bayes.bayes.marginals import as_prior, supports
from intgarch_bayes.bayes.observed import Days, read_observed, with_shapes_of
from intgarch_bayes.bayes.parameters import (
    infer_structure,
    last_length,
    refuse_regressors,
)
from intgarch_bayes.bayes.truncated import add_prior
from intgarch_bayes.mle.estimate import usual_parameters
from intgarch_bayes.process.prior import FrozenMapping, Prior
from intgarch_bayes.process.recursion import Start
from intgarch_bayes.process.specification import STATIONARITIES, check_choice
from intgarch_bayes.process.truncation import JointPrior, pull_inside


def stationary_prior(
    *,
    stationarity: str | None = "weak",
    center_dist: str = "normal",
    radius_dist: str = "unit_gamma",
    window: int | Sequence[int] | None = None,
    coupled: bool = False,
    dims: str | Sequence[str] = (),
    observed: Days | None = None,
    **priors: Prior | TensorLike,
) -> dict[str, TensorVariable]:
    """Add priors to the current model, truncated together to the stationarity region.

    The model gains one free vector, ``theta``, which samplers explore through a smooth
    transform and ``pm.sample_prior_predictive`` draws exactly. Each parameter, ``persistence``
    and ``second_moment`` are deterministics of it. For several such priors in one model, put
    each in a named ``pm.Model``.

    Parameters
    ----------
    stationarity : {"weak", "mean", None}
        Whether h must have a finite variance, a finite mean, or neither.
    center_dist, radius_dist, window, coupled
        As for ``IntGARCH``.
    dims : str or sequence of str, optional
        Coords of the model, such as ``"asset"``. Each parameter gets them as leading axes, and
        each series its own independent set, inside the region.
    observed : pandas.DataFrame or array, optional
        The days of one series. The region depends on the share of days without a move, and with
        ``alpha_close`` or ``beta_wick`` on the usual size of falls and wicks. Both are measured on
        these days, or else on random walks.
    **priors : Prior, .dist() variable or number
        One for each parameter of ``IntGARCH`` but ``mu``, which has no part in the region.
        Their arguments must be numbers, and their lengths set the order. A number, or a list
        of one for each lag, fixes the parameter. For a hierarchy, see ``second_moment``.

    Returns
    -------
    dict of TensorVariable
        The parameters by name, ready to be passed on to ``IntGARCH``.

    Examples
    --------
    >>> import pymc as pm
    >>> with pm.Model():
    ...     weak = pm.HalfNormal.dist(0.5)
    ...     parameters = stationary_prior(k=pm.Gamma.dist(2, 1), alpha=weak, beta=weak, gamma=weak)
    >>> list(parameters)
    ['k', 'alpha', 'beta', 'gamma']
    """
    check_choice("stationarity", stationarity, STATIONARITIES)
    if "mu" in priors:
        raise ValueError("mu has no part in the stationarity region: give it a prior of its own.")
    refuse_regressors(priors)
    given = {name: value for name, value in priors.items() if value is not None}
    plain = {name: as_prior(name, value) for name, value in given.items()}
    lengths = {
        name: last_length(x) if isinstance(x, TensorVariable) else plain[name].length
        for name, x in given.items()
    }
    structure = infer_structure(
        lengths, center_dist=center_dist, radius_dist=radius_dist, window=window, coupled=coupled
    )
    if observed is not None:
        structure = with_shapes_of(structure, read_observed(observed, structure.parts))
    joint = JointPrior(
        structure.with_fixed(plain), stationarity, FrozenMapping(plain), supports(plain)
    )
    guess = usual_parameters(structure, Start(1.0, 1.2))[joint.entries]
    series = (dims,) if isinstance(dims, str) else tuple(dims or ())
    return add_prior(joint, pull_inside(joint.region, guess), np.ones(len(guess)), series)
