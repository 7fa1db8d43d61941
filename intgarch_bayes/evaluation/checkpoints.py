"""A folder of finished tasks, from which an interrupted backtest resumes."""

import functools
import hashlib
import json
import os
import pickle
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from intgarch_bayes.data.writing import atomic
from intgarch_bayes.errors import DataError
from intgarch_bayes.evaluation.assets import Asset
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.task import Outcome
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.fits.storage import specification_json

_VERSION = 1
_OF_RISK = ("risk", "position")


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _describe_model(model: Any) -> str:
    if isinstance(model, Specification):
        return specification_json(model)
    return json.dumps([type(model).__qualname__, model], default=_state, sort_keys=True)


def _state(value: Any) -> Any:
    """Return an object's attributes, or else a fingerprint. Nothing is ever unpickled."""
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if hasattr(value, "__qualname__"):
        return value.__qualname__
    if hasattr(value, "__dict__") and not isinstance(value, pd.Series | pd.DataFrame):
        return vars(value)
    return _digest(pickle.dumps(value))


class Checkpoints:
    """One file for each asset and model, with fingerprints of all that it was made from."""

    def __init__(self, folder: str | os.PathLike[str], settings: Settings) -> None:
        self._folder = Path(folder).expanduser()
        self._folder.mkdir(parents=True, exist_ok=True)
        # Written as by releases without risk, so that their folders still resume.
        known = {n: x for n, x in vars(settings).items() if settings.risk or n not in _OF_RISK}
        known["innovations"], self._innovations = (
            settings.innovations or "model",
            settings.innovations,
        )
        self._settings = json.dumps(known, default=str, sort_keys=True)
        for path in self._folder.glob("task-*.npz"):
            self._require(path, self._read(path)[0], {"settings": self._settings})
            break

    def _path(self, key: tuple[Any, Any]) -> Path:
        return self._folder / f"task-{_digest(json.dumps(key, default=str).encode())}.npz"

    def sources(self, asset: Asset, model: Any) -> dict[str, str]:
        """Return the fingerprints of a task."""
        table = asset.table.sort_index(axis="columns")
        days = "\n".join([*table.columns, *table.index.astype(str)]).encode()
        data = _digest(days + np.nan_to_num(table.to_numpy(), nan=-1).tobytes())
        options = _describe_model(model)
        if isinstance(model, Specification) and describe(model).resamples:
            options += self._innovations or "empirical"
        return {"settings": self._settings, "data": data, "model options": options}

    def load(self, key: tuple[Any, Any], sources: dict[str, str]) -> Outcome | None:
        """Return a finished task, if there is one."""
        if not (path := self._path(key)).exists():
            return None
        header, columns = self._read(path)
        self._require(path, header, sources)
        return Outcome(columns, [tuple(item) for item in header["failures"]], header["refits"])

    def store(self, key: tuple[Any, Any], sources: dict[str, str], outcome: Outcome) -> None:
        """Keep a finished task."""
        header = {"version": _VERSION, "task": key, "failures": outcome.failures}
        text = json.dumps(header | sources | {"refits": outcome.refits}, default=str)
        arrays: dict[str, Any] = {"header": np.array(text), **outcome.columns}
        with atomic(self._path(key)) as temporary:
            np.savez(temporary, **arrays)

    def _read(self, path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
        try:
            with path.open("rb") as file, np.load(file) as arrays:
                columns = dict(arrays)
            return json.loads(str(columns.pop("header"))), columns
        except (ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise DataError(
                f"The checkpoint {path} is damaged. Delete it to redo its task."
            ) from error

    def _require(self, path: Path, header: dict[str, Any], sources: dict[str, str]) -> None:
        if header["version"] > _VERSION:
            raise DataError(f"The checkpoint {path} comes from a newer release.")
        for name, value in sources.items():
            if header[name] != value:
                asset, model = header["task"]
                raise DataError(
                    f"The checkpoint folder {self._folder} holds results for {model!r} on "
                    f"{asset!r} that were made from other {name}. Use another folder, or empty it."
                )
