"""A new kind of known day is one class and one line, and all that uses a fit then knows of it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from intgarch_bayes.process.effects import Effects
from intgarch_bayes.process.known import register
from intgarch_bayes.process.known.base import Known, Saved
from intgarch_bayes.results import views


@dataclass(frozen=True, eq=False)
class FirstOfMonth(Known):
    """Days that are dated the first are as much wider as they were on the fitted days."""

    key = "first"
    has_effects = True

    factor: float
    coming: pd.Index | None = None

    @classmethod
    def of(cls, structure, fitted):
        radii = fitted.columns["radius"]
        return cls(radii[pd.DatetimeIndex(fitted.dates).day == 1].mean() / radii.mean())

    def marked(self, state, days):
        dates = state.sample.dates.append([] if self.coming is None else self.coming)
        return {"first": pd.DatetimeIndex(dates)[days.ravel()].day.to_numpy() == 1}

    def effects(self, state, days):
        marks = self.marked(state, days)["first"].reshape(1, *days.shape)
        return Effects(range_factor=np.where(marks, self.factor, 1.0))

    def descriptions(self, state):
        return ["the first of a month"]

    def with_future(self, state, future, targets, guessed):
        return replace(self, coming=targets)

    def foreseeing(self, state, later, steps):
        return replace(self, coming=later.dates[:steps])

    def saved(self):
        return Saved({"factor": self.factor})

    @classmethod
    def restored(cls, saved, sample, fitted):
        return cls(saved.facts["factor"])


@pytest.mark.slow
def test_a_new_kind_reaches_forecasts_files_books_and_backtests(candles, monkeypatch, tmp_path):
    monkeypatch.setattr(register, "KINDS", [*register.KINDS, FirstOfMonth])
    model = ig.IntGARCHModel.candlestick()
    model.fit_mle(candles["2017":"2018-10-26"]).save(tmp_path / "fit.nc")
    fit = ig.load(tmp_path / "fit.nc").update(candles[:"2018-10-30"]["2018-10":])
    assert views.descriptions(fit) == ["the first of a month"]

    radii = fit.data["radius"][:"2018-10-26"]
    factor = radii[radii.index.day == 1].mean() / radii.mean()
    table = fit.forecast(3, paths=100, random_seed=0).summary()
    squares = table["variance"] / fit.process().daily_variance(table["h"])
    np.testing.assert_allclose(squares, [1, factor**2, 1])

    def second_day(risk):
        return risk["value_at_risk"].iloc[1]

    book = ig.Portfolio({"S": fit}, {"S": 1})
    alone = fit.forecast(2, random_seed=0).risk(0.05, at="close", cumulative=True, unit="fraction")
    held = book.forecast(2, random_seed=0).risk(0.05)
    assert second_day(held) == pytest.approx(second_day(alone), rel=0.05)

    options = {"start": "2018-10-29", "horizons": [2], "refit_every": None, "progressbar": False}
    forecasts = ig.backtest(candles["2017":"2018-11-09"], {"m": model}, **options).forecasts
    found = forecasts.loc[forecasts["origin"] == "2018-10-30", "variance"].item()
    assert found == pytest.approx(table["variance"][2])
