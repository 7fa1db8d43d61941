"""A folder of finished tasks, from which an interrupted backtest resumes."""

import io
import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from intgarch_bayes.arrays import Array
from intgarch_bayes.data.writing import has_checksum, verified, with_checksum, write_file
from intgarch_bayes.errors import DataError, DataWarning, Notice, warn
from intgarch_bayes.evaluation.assets import Asset
from intgarch_bayes.evaluation.fingerprints import digest, fingerprint
from intgarch_bayes.evaluation.imported_code import imported_code
from intgarch_bayes.evaluation.outcome import Failure, Key, Outcome
from intgarch_bayes.evaluation.settings import BacktestSettings
from intgarch_bayes.evaluation.task import Model
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.fits.storage import specification_json

Header: TypeAlias = dict[str, Any]

# Version 1 placed resampled bounds without regard to the size of their pool. Up to version 2,
# simulated days had no bound, and a regressor with memory drifted.
_VERSION = 3
_RISK = "risk "  # begins the names of the columns of risk


class Checkpoints:
    """One file for each asset and model, with fingerprints of all that it was made from."""

    def __init__(
        self,
        folder: str | os.PathLike[str],
        settings: BacktestSettings,
        models: Mapping[str, Model],
    ) -> None:
        self._folder = Path(folder).expanduser()
        self._folder.mkdir(parents=True, exist_ok=True)
        self._settings = settings
        self._models = models
        self._warned_of: set[str] = set()
        # Taken now, since running a model may change what it holds.
        self._of_models = {name: _model_sources(x, settings) for name, x in models.items()}
        self._of_settings = {"settings": _settings_json(settings)}
        some_task = next(self._folder.glob("task-*.npz"), None)
        if some_task is not None:
            self._require(some_task, _read(some_task)[0], self._of_settings)

    def _path(self, key: Key) -> Path:
        return self._folder / f"task-{digest(json.dumps(key, default=str).encode())}.npz"

    def sources(self, asset: Asset, model: str) -> dict[str, str]:
        """Return the fingerprints of a task."""
        table = asset.table.sort_index(axis="columns")
        labels = "\n".join([*table.columns, *table.index.astype(str)]).encode()
        data = digest(labels + np.nan_to_num(table.to_numpy(float), nan=-1).tobytes())
        return {**self._of_settings, "data": data, **self._of_models[model]}

    def load(self, key: Key, sources: Mapping[str, str]) -> Outcome | None:
        """Return a finished task, if there is one."""
        path = self._path(key)
        if not path.exists():
            return None
        header, arrays = _read(path)
        self._require(path, header, sources)
        columns = {name: x for name, x in arrays.items() if not name.startswith(_RISK)}
        risk = {name.removeprefix(_RISK): x for name, x in arrays.items() if name not in columns}
        self._warn_if_corrected(header["version"], self._models[key[1]], has_risk=bool(risk))
        failures = [Failure(*item) for item in header["failures"]]
        return Outcome(columns, risk, failures, header["refits"], _notices(header))

    def store(self, key: Key, sources: Mapping[str, str], outcome: Outcome) -> None:
        """Keep a finished task."""
        header = {
            "version": _VERSION,
            "task": key,
            "failures": outcome.failures,
            "refits": outcome.refits,
            "notices": [
                [str(x), issubclass(x.category, DataWarning), x.topic] for x in outcome.notices
            ],
            **sources,
        }
        arrays: dict[str, Any] = {
            "header": np.array(json.dumps(header, default=str)),
            **outcome.columns,
        }
        arrays |= {_RISK + name: values for name, values in outcome.risk.items()}
        file = io.BytesIO()
        np.savez(file, **arrays)
        write_file(self._path(key), with_checksum(file.getvalue()))

    def _require(self, path: Path, header: Header, sources: Mapping[str, str]) -> None:
        if header["version"] > _VERSION:
            raise DataError(f"The checkpoint {path} comes from a newer release.")
        for name, value in sources.items():
            if header.get(name, value) != value:  # earlier releases kept fewer fingerprints
                asset, model = header["task"]
                raise DataError(
                    f"The checkpoint folder {self._folder} holds results for {model!r} on "
                    f"{asset!r} that were made from other {name}. Use another folder, or empty it."
                )

    def _warn_if_corrected(self, version: int, model: Model, *, has_risk: bool) -> None:
        """Warn of an earlier release's figures that this one would not repeat."""
        several_days = version < 3 and self._settings.steps > 1
        if version == 1 and has_risk:
            held = "risk from an earlier release, whose bounds were slightly too low"
        elif several_days and isinstance(model, Specification) and model.regressors:
            held = "forecasts from an earlier release, in which a regressor with memory drifted"
        elif several_days and has_risk and isinstance(model, Specification):
            held = "risk from an earlier release, whose shortfalls of wild assets could explode"
        else:
            return
        if held in self._warned_of:
            return
        self._warned_of.add(held)
        warn(
            f"The checkpoint folder {self._folder} holds {held}. It is used as it is. Empty the "
            "folder to redo it.",
            UserWarning,
            topic="Checkpoints of an earlier release",
        )


def _settings_json(settings: BacktestSettings) -> str:
    """Write the settings. Later ones are left out unless used, so that old folders resume."""
    written = dict(vars(settings))
    written["innovations"] = settings.innovations or "model"
    if not settings.risk:
        del written["risk"], written["position"]
    if not settings.cumulative:
        del written["cumulative"]
    return json.dumps(written, default=str, sort_keys=True)


def _model_sources(model: Model, settings: BacktestSettings) -> dict[str, str]:
    if isinstance(model, Specification):
        options = specification_json(model)
        if describe(model).resamples:  # by default, which the settings write as "model"
            options += settings.innovations or "empirical"
        return {"model options": options}
    options, code = fingerprint(model)
    return {"model options": options, "model code": code, "imported code": imported_code(model)}


def _notices(header: Header) -> list[Notice]:
    if header["version"] < 3:
        texts = header.get("cautions", ())
        return [Notice(text, UserWarning, "Other warnings", moves_today=False) for text in texts]
    return [
        Notice(text, DataWarning if of_data else UserWarning, topic, moves_today=False)
        for text, of_data, topic in header["notices"]
    ]


def _read(path: Path) -> tuple[Header, dict[str, Array]]:
    content = path.read_bytes()
    try:
        if has_checksum(content):
            content = verified(content)
        # Earlier releases wrote no checksum of the whole, and NumPy may skip those of the zip.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            members = {name: io.BytesIO(archive.read(name)) for name in archive.namelist()}
        if len(members) != int.from_bytes(content[-12:-10], "little"):
            raise ValueError("The zip lists fewer members than its last record counts.")
        arrays = {name.removesuffix(".npy"): np.load(x) for name, x in members.items()}
        return json.loads(str(arrays.pop("header"))), arrays
    except Exception as error:  # zipfile has an error of its own for nearly every byte
        raise DataError(f"The checkpoint {path} is damaged. Delete it to redo its task.") from error
