import errno
import os
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import intgarch_bayes as ig
from intgarch_bayes.data import writing
from tests.reference import CASES

DATA = Path(__file__).parents[1] / "release" / "saved"


def assert_same(loaded, fit):
    assert (type(loaded), loaded.model) == (type(fit), fit.model)
    pd.testing.assert_frame_equal(loaded.data, fit.data, check_exact=True, check_index_type="equiv")
    assert repr(loaded.summary()) == repr(fit.summary())
    assert loaded.forecast(3, random_seed=0).draws.identical(fit.forecast(3, random_seed=0).draws)


@pytest.mark.slow
def test_a_fit_comes_back_whole(fit, sp500, tmp_path):
    fit = fit.update(sp500["2012-01":"2012-02"])
    fit.save(tmp_path / "fit.nc")
    loaded = ig.load(tmp_path / "fit.nc")
    assert_same(loaded, fit)
    assert_same(loaded.update(sp500["2012-03":"2012-04"]), fit.update(sp500["2012-03":"2012-04"]))
    loaded.save(tmp_path / "fit.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["fit.nc"]


@pytest.mark.slow
def test_custom_priors_undated_days_and_added_groups(tmp_path):
    priors = {"k": pm.Gamma.dist(4, 3), "beta": pm.TruncatedNormal.dist([0.1, 0, 0], 0.3, lower=0)}
    model = ig.IntGARCHModel(2, 3, 2, stationarity="mean", priors=priors)
    fit = model.fit(
        CASES["232"].days(200), draws=200, log_likelihood=True, random_seed=0, progressbar=False
    )
    with fit.pymc_model:
        pm.sample_posterior_predictive(fit.idata, extend_inferencedata=True, progressbar=False)
    fit.save(tmp_path / "fit.nc")
    loaded = ig.load(tmp_path / "fit.nc")
    assert_same(loaded, fit)
    assert type(loaded.idata) is type(fit.idata)
    for group in ("log_likelihood", "posterior_predictive", "observed_data"):
        np.testing.assert_array_equal(loaded.idata[group]["returns"], fit.idata[group]["returns"])
    assert loaded.idata.sample_stats["diverging"].dtype == bool


@pytest.mark.parametrize("name", ["pymc5", "pymc6", "mle"])
def test_files_of_format_1_keep_loading(name):
    fit = ig.load(DATA / f"format_1_{name}.nc")
    expected = pd.read_csv(DATA / "format_1_forecasts.csv")[name]
    np.testing.assert_allclose(fit.forecast(3).summary().variance, expected, rtol=1e-10)
    assert fit.model == ig.IntGARCHModel.calibrated(
        window=5, priors={"k": ig.Prior("Gamma", alpha=4, beta=3)}
    )
    assert "filtered to" in repr(fit.summary())
    assert len(fit.forecast(1).prices()) == 3
    if name != "mle":
        assert fit.idata.posterior["alpha"].shape == (2, 25, 1)
        assert "returns" in fit.pymc_model.named_vars


@pytest.mark.slow
def test_a_failed_save_keeps_the_old_file(mle, posterior, tmp_path, monkeypatch):
    path = tmp_path / "fit.nc"
    mle.save(path)

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        posterior.save(path)
    assert list(tmp_path.iterdir()) == [path]
    assert_same(ig.load(path), mle)


@pytest.mark.parametrize("platform", [sys.platform, "without unnamed files"])
def test_a_full_disk_is_an_error_that_names_the_file(platform, mle, tmp_path, monkeypatch):
    resource = pytest.importorskip("resource")
    path, limits = tmp_path / "fit.nc", resource.getrlimit(resource.RLIMIT_FSIZE)
    path.write_bytes(b"old")
    try:
        with pytest.raises(OSError, match=r"fit\.nc") as caught, monkeypatch.context() as patch:
            patch.setattr(writing, "sys", SimpleNamespace(platform=platform))
            resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
            mle.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    assert [(x.name, x.read_bytes()) for x in tmp_path.iterdir()] == [("fit.nc", b"old")]


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux has files without a name.")
@pytest.mark.parametrize(("step", "remnants"), [("fsync", 0), ("replace", 1)])
@pytest.mark.slow
def test_a_killed_save_leaves_nothing_for_long(step, remnants, tmp_path):
    code = (
        "import os, sys; from intgarch_bayes.data.writing import write_file;"
        f"os.{step} = lambda *_: os.kill(os.getpid(), 9); write_file(sys.argv[1], b'new')"
    )
    (path := tmp_path / "fit.nc").write_bytes(b"old")
    assert subprocess.run([sys.executable, "-c", code, path]).returncode == -signal.SIGKILL
    assert (path.read_bytes(), len(list(tmp_path.glob(".*")))) == (b"old", remnants)
    path.chmod(0o640)
    writing.write_file(path, b"newer")
    assert list(tmp_path.iterdir()) == [path]
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (b"newer", 0o640)


@pytest.mark.slow
def test_any_damage_is_found_before_hdf5_sees_it(candlestick, tmp_path, monkeypatch):
    candlestick.save(path := tmp_path / "fit.nc")
    with xr.open_datatree(path) as tree:
        assert tree["intervals"].sizes["date"] == len(candlestick.data)
    whole = path.read_bytes()
    monkeypatch.setattr(xr, "open_datatree", lambda *_, **__: pytest.fail("It was opened."))
    anywhere = np.random.default_rng(0).integers(len(whole), size=50)
    bytes_at = [whole.index(b"[22, 125]") + 1, *range(48), *range(-90, 0), *anywhere]
    flipped = (whole[:i] + bytes([whole[i] ^ 1]) + whole[i:][1:] for i in bytes_at)
    for content in [*flipped, *zeroed_sectors(whole, whole.index(b"GCOL"), 0, len(whole) - 512)]:
        path.write_bytes(content)
        with pytest.raises(ig.DataError, match="damaged"):
            ig.load(path)


def zeroed_sectors(whole, *starts):
    return [whole[:i] + bytes(512) + whole[i + 512 :] for i in starts]


def test_damaged_text_cannot_hang_the_load_of_an_earlier_format(tmp_path, monkeypatch):
    whole = (DATA / "format_2_candlestick.nc").read_bytes()
    (path := tmp_path / "fit.nc").write_bytes(*zeroed_sectors(whole, whole.index(b"GCOL") + 16))
    monkeypatch.setattr(xr, "open_datatree", lambda *_, **__: pytest.fail("It was opened."))
    with pytest.raises(ig.DataError, match="damaged"):
        ig.load(path)


def test_a_file_that_another_program_changed_opens_with_a_warning(mle, tmp_path):
    mle.save(path := tmp_path / "fit.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["desk"] = "equities"
    with pytest.warns(ig.DataWarning, match="lost its checksum"):
        assert_same(ig.load(path), mle)


def test_any_name_of_a_regressor_can_be_saved(prices, tmp_path):
    names = ["EUR/USD", "date", "eur%2Fusd", ".", "σ 1"]  # noqa: RUF001
    prices = prices["2011":].copy()
    prices[names] = np.random.default_rng(0).uniform(1, 2, (len(prices), len(names)))
    fit = ig.IntGARCHModel(regressors=names).fit_mle(prices[:-5])
    fit.save(tmp_path / "fit.nc")
    assert_same(ig.load(tmp_path / "fit.nc").update(prices), fit.update(prices))


@pytest.mark.slow
def test_bad_files_get_clear_errors(posterior, tmp_path):
    path = tmp_path / "fit.nc"
    posterior.save(path)
    whole = path.read_bytes()
    number = whole.index(posterior._state.theta[5].tobytes()[:8])
    for content, message in [
        (whole[: len(whole) // 2], "truncated or damaged"),
        (whole[:-1], "truncated or damaged"),
        (whole[:number] + bytes(4) + whole[number + 4 :], "truncated or damaged"),
        (b"", "not a fit"),
        (b"date,high,low\n", "not a fit"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ig.DataError, match=message):
            ig.load(path)

    xr.Dataset({"x": ("t", [1.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    with pytest.raises(ig.DataError, match="not a fit"):
        ig.load(tmp_path / "other.nc")
    (tmp_path / "newer.nc").write_bytes(whole)
    with h5py.File(tmp_path / "newer.nc", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ig.DataError, match="version 99, which is newer"):
        ig.load(tmp_path / "newer.nc")


@pytest.mark.slow
def test_changes_to_idata_can_add_but_not_take_away(posterior, sp500, tmp_path):
    fit = posterior.update(sp500["2012-01":"2012-01"])
    fit.idata.posterior["twice_k"] = 2 * fit.idata.posterior["k"]
    del fit.idata.posterior["theta"]
    fit.update(sp500["2012-02":"2012-02"]).save(tmp_path / "fit.nc")
    loaded = ig.load(tmp_path / "fit.nc")
    assert loaded.params.equals(posterior.params)
    assert loaded.idata.posterior["twice_k"].mean() == pytest.approx(2 * posterior.params["k"])
    assert "theta" in posterior.idata.posterior
