"""What checks, pictures and backtests tell of days that are known in advance."""

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import intgarch_bayes as ig
from intgarch_bayes.results.diagnostics.patterns import check_patterns
from intgarch_bayes.results.views import past_risk
from tests import candles
from tests.events.conftest import DATES, MODEL, REPORTS

PLAIN = ig.IntGARCHModel.candlestick()


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


def patterns(fit):
    return {x.name: x for x in check_patterns(fit.model, fit._state)}


def test_a_fit_asks_for_what_it_lacks_and_for_nothing_else(marked, event_mle, candlestick):
    found = {x.name: x for x in PLAIN.fit_mle(marked).check() if not x.passed}
    assert "those of Tue are 1." in found["seasons"].message
    assert 'seasons=["weekday"]' in found["seasons"].remedy
    assert "events=" in found["events"].remedy
    assert any(f"{day:%Y-%m-%d}" in found["events"].message for day in REPORTS)
    assert list(patterns(ig.IntGARCHModel.candlestick(events="Report").fit_mle(marked))) == [
        "seasons"
    ]
    assert patterns(event_mle) == patterns(candlestick) == {}


@pytest.mark.filterwarnings("ignore:The table has several rows a day")
def test_a_wild_first_bar_is_found():
    times = pd.timedelta_range("09:30:00", periods=13, freq="30min")
    bars, alarms = pd.bdate_range("2024-01-01", periods=100).repeat(13) + np.tile(times, 100), 0
    for seed in range(10):
        days = (
            ig.paper_model("I")
            .simulate(1300, random_seed=seed)[["center", "radius"]]
            .set_axis(bars)
        )
        alarms += len(patterns(ig.IntGARCHModel().fit_mle(days)))
        days.iloc[::13] *= 2.5
        (finding,) = patterns(ig.IntGARCHModel().fit_mle(days)).values()
        assert "those of 09:30 are" in finding.message
        assert 'seasons=["time"]' in finding.remedy
    assert alarms <= 1


@pytest.mark.filterwarnings("ignore::UserWarning")  # of short samples
def test_days_without_a_pattern_raise_no_alarm():
    process = PLAIN.process(**candles.VALUES)
    for seed, length in enumerate([40, 70, 130, 260, 520, 1000] * 2):
        days = process.simulate(length, random_seed=seed)[["center", "radius"]]
        assert (
            patterns(ig.IntGARCHModel(anchor="close").fit_mle(days.set_axis(DATES[:length]))) == {}
        )


def labelled(ax, start):
    (line,) = (x for x in ax.lines if x.get_label().startswith(start))
    return line


def test_the_picture_of_factors_shows_estimates_and_intervals(event_mle, event_posterior, mle):
    name = "gap_factor[Report]"
    estimate, error = event_mle.params[name], event_mle.std_errors.robust_se[name]
    for fit, ends in [
        (event_mle, stats.lognorm(error / estimate, scale=estimate).interval(0.9)),
        (event_posterior, event_posterior.summary().loc[name, ["5%", "95%"]]),
    ]:
        ax = ig.plot_factors(fit)
        kinds = [x.get_text() for x in ax.get_xticklabels()]
        assert kinds == ["Report", "Mon", "Tue", "Wed", "Thu", "Fri"]
        expected = fit.params[[f"gap_factor[{x}]" for x in kinds]]
        np.testing.assert_allclose(labelled(ax, "Gap").get_ydata(), expected)
        np.testing.assert_allclose(ax.collections[1].get_segments()[0][:, 1], ends)
    with pytest.raises(ValueError, match="events= or seasons="):
        ig.plot_factors(mle)


def test_events_are_marked_on_their_days(event_mle):
    coming = REPORTS[DATES[-1] < REPORTS][0]
    forecast = event_mle.forecast(60, future={"Report": REPORTS}, paths=500, random_seed=0)
    days = DATES.append(pd.DatetimeIndex(forecast.summary().target))
    expected = np.flatnonzero(days.isin(REPORTS)) + 1 - len(DATES)
    assert days[len(DATES) - 1 + expected[-1]] == coming
    for plot in (ig.plot_prices, ig.plot_forecast):
        assert list(labelled(plot(forecast, history=70), "Report").get_xdata()) == list(
            expected[expected > -70]
        )
        with pytest.raises(ValueError, match=r"future=\{'Report': dates\}"):
            plot(event_mle)
    for ax, first in [(ig.plot_volatility(event_mle), 0), (ig.plot_risk(event_mle), 200)]:
        marks = labelled(ax, "Report").get_xydata()[:, 0]
        np.testing.assert_array_equal(marks, mdates.date2num(DATES[first:].intersection(REPORTS)))


def test_the_risk_of_past_days_has_their_factors(event_mle):
    table = past_risk(event_mle, 0.1)
    breached = table.loss > table.value_at_risk
    for days in (table.index.isin(REPORTS), table.index.day_of_week == 0, slice(None)):
        assert stats.binomtest(int(breached[days].sum()), len(breached[days]), 0.1).pvalue > 0.01


def test_the_other_pictures_take_a_fit_with_events(event_posterior):
    titles = [ax.get_title("left") for ax in ig.plot_overview(event_posterior).flat]
    assert titles[2] == "Factors, with 90% credible intervals"
    assert "ordinary day" in ig.plot_news_impact(event_posterior).get_title("left")
    assert "of 699 days" in ig.plot_residuals(event_posterior).get_legend_handles_labels()[1][1]
    (ax,) = ig.plot_prior(event_posterior, "gap_factor[Report]")
    assert ax.get_legend_handles_labels()[1] == ["Prior", "Posterior"]


def test_a_backtest_gives_breach_rates_by_kind_of_day(marked):
    options = {"start": DATES[2000], "refit_every": None, "horizons": (1, 3), "risk": 0.05}
    result = ig.backtest(marked, {"told": MODEL, "gjr": ig.baselines.GJR()}, **options)
    rates = result.breach_rates().droplevel(["asset", "level"])
    for (horizon, model), rows in result.risk.groupby(["horizon", "model"]):
        within = np.array(
            [((x.origin < REPORTS) & (x.target >= REPORTS)).any() for x in rows.itertuples()]
        )
        kinds = {"Report": within, "no event": ~within}
        kinds |= {"Mon": rows.target.dt.day_of_week == 0} if horizon == 1 else {}
        for kind, days in kinds.items():
            breached = (rows.loss > rows.value_at_risk)[days]
            found = rates.loc[(horizon, kind, model)]
            assert list(found[:3]) == pytest.approx(
                [len(breached), breached.sum(), breached.mean()]
            )
    count, days = rates.loc[(1, "Report", "gjr"), ["breaches", "days"]]
    assert rates.pvalue[1, "Report", "gjr"] == pytest.approx(
        2 * stats.binom.sf(count - 1, days, 0.05)
    )
    assert "Mon" not in rates.loc[3].index.unique("kind")
    assert (
        f"{count:.0f} of {days:.0f} breached"
        in labelled(ig.plot_risk(result, model="gjr"), "Report").get_label()
    )

    prices = ig.with_events(marked.drop(columns="Report"), {"Report": REPORTS})
    untold = ig.backtest(prices, {"gjr": ig.baselines.GJR()}, **options)
    assert untold.breach_rates().breaches.iloc[0] == count
    assert len(untold.breach_rates("weekday")) == 5
    with pytest.raises(ValueError, match="by must be one of 'Report'"):
        untold.breach_rates("earnings")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Maximum likelihood uses no priors")
@pytest.mark.parametrize(
    "priors",
    ["equities", {"gap_factor": 2.5}, {"range_factor[Mon]": ig.Prior("LogNormal", mu=0, sigma=1)}],
)
def test_a_fit_whose_factors_have_priors_is_shown_under_its_name(
    priors, marked, tmp_path, monkeypatch
):
    monkeypatch.setattr("intgarch_bayes.report.page.png_of_axes", lambda draw, size: b"")
    model = ig.IntGARCHModel.candlestick(events=["Report"], seasons=["weekday"], priors=priors)
    fit, name = model.fit_mle(marked), "Candlestick model with Report and weekdays"
    fit.report(tmp_path / "risk.html", future={"Report": REPORTS}, paths=500)
    assert name in fit._repr_html_()
    assert name in (tmp_path / "risk.html").read_text()
