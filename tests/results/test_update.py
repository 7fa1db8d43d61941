import stat

import numpy as np
import pandas as pd
import pytest

import intgarch_bayes as ig
from tests import reference

PRESETS = [ig.IntGARCHModel(), ig.IntGARCHModel.calibrated(), ig.IntGARCHModel.candlestick()]


def next_h(fit):
    return fit.forecast(1, paths=100).summary().h.item()


@pytest.mark.parametrize("first", ["2006", "2011-12-01", "2012"])
def test_an_update_equals_filtering_the_whole_series(sp500, prices, first):
    fit = ig.IntGARCHModel.calibrated().fit_mle(prices)
    updated = fit.update(sp500[first:"2012-03"]).update(sp500["2012-04":"2012-06"])
    whole = ig.interval_returns(sp500["2006":"2012-06"], "close")
    start = np.abs(fit.data).mean().to_numpy() / [reference.C, 1]
    expected = reference.scales(reference.case_of(fit, fit.params), whole, 2, start)
    pd.testing.assert_frame_equal(updated.data, whole)
    np.testing.assert_allclose(
        np.r_[updated.volatility().h, updated.forecast(2).summary().h], expected
    )
    assert updated.params.equals(fit.params)
    assert updated.std_errors.equals(fit.std_errors)
    assert len(fit.data) == 1510


@pytest.mark.slow
def test_an_update_that_conflicts_is_refused(fit, sp500):
    revised = sp500["2011-12":"2012-01"].copy()
    revised.loc["2011-12-15", "high"] += 5
    with pytest.raises(ig.DataError, match=r"conflict .* on 2011-12-15"):
        fit.update(revised)
    with pytest.warns(ig.DataWarning) as seen:
        fit.update(sp500["2012-03":"2012-04"])
    assert "missing from 2011-12-30" in str(seen[0].message)
    assert "hole on 2012-03-01" in str(seen[1].message)


def test_an_update_knows_a_day_whatever_its_time(mle, sp500):
    stamped = sp500["2011-12-28":"2012-01"].shift(freq="16h")
    np.testing.assert_array_equal(
        mle.update(stamped).data, mle.update(sp500["2012-01":"2012-01"]).data
    )


def test_an_update_warns_of_a_split_at_the_join(mle, sp500):
    with pytest.warns(ig.DataWarning, match="split on 2012-01-03"):
        mle.update(sp500["2012-01":"2012-01"] / 2)


@pytest.mark.parametrize("model", PRESETS)
@pytest.mark.parametrize(("factor", "since"), [(0.995, 0), (0.25, -8), (10, -6)])
def test_a_rescaled_history_changes_no_return(model, candles, factor, since):
    fit = model.fit_mle(candles[:-5])
    plain, scaled = fit.update(candles), fit.update(factor * candles[since:])
    np.testing.assert_allclose(scaled.data, plain.data, atol=1e-12)
    if model.anchor == "close":
        prices = (x.forecast(random_seed=0).prices() for x in (scaled, plain))
        np.testing.assert_allclose(next(prices), factor * next(prices))


def test_an_adjusted_history_may_be_rounded_to_cents_day_after_day(candles):
    stock = (candles / 100).round(2)
    fit, adjusted = PRESETS[2].fit_mle(stock[:-5]), (stock * 0.9937).round(2)
    updated = fit.update(adjusted[:-2]).update(adjusted)
    assert next_h(updated) == pytest.approx(next_h(fit.update(stock)), rel=0.01)


def test_a_history_that_is_rescaled_in_part_is_refused(candlestick, candles):
    candles.loc[:"2017"] *= 0.99
    with pytest.raises(ig.DataError, match="more than one common factor"):
        candlestick.update(candles)


@pytest.mark.parametrize("model", PRESETS)
@pytest.mark.parametrize("since", [0, -2, -3])
def test_the_last_bar_may_be_revised(model, candles, since):
    fit, at_noon = model.fit_mle(candles[:-5]), candles[:-1].copy()
    at_noon.loc[at_noon.index[-1], ["high", "low", "close"]] = [2505.0, 2490.0, 2500.0]
    updated = fit.update(at_noon).update(candles[since:])
    pd.testing.assert_frame_equal(updated.data, fit.update(candles).data)


@pytest.mark.parametrize("skipped", [1, 2, 4])
def test_skipped_days_are_warned_of(candles, skipped):
    fit = PRESETS[2].fit_mle(candles[:"2018-10-09"])
    later = candles["2018-10-10":][skipped:]
    with pytest.warns(ig.DataWarning, match=f"missing from 2018-10-09 to {later.index[0]:%F}"):
        fit.update(later)


def test_days_that_are_missing_inside_the_new_table_are_warned_of(candles):
    fit = PRESETS[2].fit_mle(candles[:"2018-09"])
    with pytest.warns(ig.DataWarning, match="missing from 2018-10-09 to 2018-10-16"):
        fit.update(candles.drop(candles["2018-10-10":"2018-10-15"].index))


@pytest.mark.slow
def test_a_year_of_daily_updates_takes_weekends_and_holidays_quietly(candles):
    fit = PRESETS[2].fit_mle(candles[:"2016"])
    for day in candles.loc["2017"].index:
        fit = fit.update(candles.loc[[day]])
    assert next_h(fit) == pytest.approx(
        next_h(PRESETS[2].fit_mle(candles[:"2016"]).update(candles[:"2017"]))
    )


@pytest.mark.parametrize("model", PRESETS)
def test_an_update_of_one_row_is_screened_against_the_history(model, candles):
    fit = model.fit_mle(candles[:"2018-06-14"])
    with pytest.warns(ig.DataWarning, match="tick on 2018-06-15"):
        fit = fit.update(candles["2018-06-15":"2018-06-15"].assign(low=2000.0))
    assert len(fit.update(candles["2018-06-18":"2018-06-29"]).data) == len(fit.data) + 10


def test_a_late_regressor_is_taken_and_a_revised_one_named(candles):
    table = candles.assign(x=np.random.default_rng(0).exponential(0.01, len(candles)))
    late = table[:-5].assign(x=table.x[:-7])
    with pytest.warns(ig.DataWarning, match="no value on the last day, .* that of 2018-12-19"):
        fit = ig.IntGARCHModel.candlestick(regressors=["x"]).fit_mle(late)
    np.testing.assert_array_equal(fit.update(table).data.x, table.x[1:])
    with pytest.warns(ig.DataWarning, match="'x' takes new values on 2014-01-02"):
        fit.update(table.assign(x=2 * table.x))


def test_saving_keeps_a_files_mode_and_loading_takes_its_folder(mle, tmp_path):
    with pytest.raises(FileNotFoundError, match="holds no saved fit"):
        ig.load(tmp_path)
    path = tmp_path / "fit.nc"
    for mode in (0o600, 0o664):
        path.touch()
        path.chmod(mode)
        before = stat.S_IMODE(path.stat().st_mode)
        mle.save(path)
        assert stat.S_IMODE(path.stat().st_mode) == before
    assert ig.load(tmp_path).params.equals(mle.params)


def test_a_skipped_week_near_easter_is_no_holiday(sp500):
    fit = PRESETS[0].fit_mle(sp500["2008":"2018-03"])
    for first in range(16):
        april = sp500["2018-04":"2018-05"]
        with pytest.warns(ig.DataWarning) as seen:
            fit.update(april[: first + 1]).update(april[first + 5 : first + 6])
        assert "Days seem to be missing" in str(seen[0].message)


def test_bars_of_another_length_are_refused(candles):
    bar = {"open": "first", "high": "max", "low": "min", "close": "last"}
    weeks = candles.resample("W-FRI").agg(bar)
    with pytest.raises(ig.DataError, match="fit is a week, but each of the new table a day"):
        PRESETS[1].fit_mle(weeks[:"2017"]).update(candles["2018":])
    with pytest.raises(ig.DataError, match="fit is a day, but each of the new table a week"):
        PRESETS[1].fit_mle(candles[:"2017"]).update(weeks["2018":])
    with pytest.raises(ig.DataError, match="prices is a day, but each of the market a week"):
        ig.with_market(candles, weeks)


def test_a_market_that_ends_early_is_warned_of(candles):
    with pytest.warns(ig.DataWarning, match="end on 2018-12-28, .* up to 2018-12-31"):
        ig.with_market(candles, candles[:-1])


def test_one_shared_bar_may_be_both_rescaled_and_revised(candles):
    fit, revised = PRESETS[2].fit_mle(candles[:-1]), candles[-2:].copy()
    revised.iloc[0, revised.columns.get_loc("high")] += 3
    assert next_h(fit.update(0.97 * revised)) == pytest.approx(next_h(fit.update(revised)))


@pytest.mark.parametrize("adjust", [lambda x: 0.98 * x, lambda x: (10 * x).round(2)])
def test_the_known_prices_may_have_been_rounded(candles, adjust):
    fit = PRESETS[2].fit_mle((candles[:-5] / 47).round(2))
    updated = fit.update(adjust(candles[:-2] / 47)).update(adjust(candles / 47))
    assert len(updated.data) == len(candles) - 1


@pytest.mark.parametrize("model", PRESETS)
def test_an_update_repairs_against_the_known_days(model, candles):
    fit, later = model.fit_mle(candles[:"2018-06-14"]), candles["2018-06-15":"2018-06-18"]
    with pytest.warns(ig.DataWarning, match="1 repair.*split on 2018-06-15"):
        mended = fit.update(
            (later / 2)[["high", "low"] if model.anchor == "range" else list(later)], repair=True
        )
    assert next_h(mended) == pytest.approx(next_h(fit.update(later)))
