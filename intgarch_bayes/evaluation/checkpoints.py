"""A folder of finished tasks, from which an interrupted backtest resumes."""

import io
import json
import os
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from intgarch_bayes.data.writing import has_checksum, verified, with_checksum, write_file
from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.evaluation.assets import Asset
from intgarch_bayes.evaluation.fingerprints import digest, fingerprint
from intgarch_bayes.evaluation.settings import Settings
from intgarch_bayes.evaluation.task import Outcome
from intgarch_bayes.process.specification import Specification
from intgarch_bayes.process.structure import describe
from intgarch_bayes.results.fits.storage import specification_json

_VERSION = 2  # version 1 placed resampled bounds without regard to the size of their pool
_OF_RISK = ("risk", "position")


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
        return self._folder / f"task-{digest(json.dumps(key, default=str).encode())}.npz"

    def sources(self, asset: Asset, model: Any) -> dict[str, str]:
        """Return the fingerprints of a task."""
        table = asset.table.sort_index(axis="columns")
        days = "\n".join([*table.columns, *table.index.astype(str)]).encode()
        data = digest(days + np.nan_to_num(table.to_numpy(), nan=-1).tobytes())
        sources = {"settings": self._settings, "data": data}
        if not isinstance(model, Specification):
            options, code = fingerprint(model)
            return sources | {"model options": options, "model code": code}
        resampling = (self._innovations or "empirical") * describe(model).resamples
        return sources | {"model options": specification_json(model) + resampling}

    def load(self, key: tuple[Any, Any], sources: dict[str, str]) -> Outcome | None:
        """Return a finished task, if there is one."""
        if not (path := self._path(key)).exists():
            return None
        header, columns = self._read(path)
        self._require(path, header, sources)
        if header["version"] == 1 and any(name.startswith("risk ") for name in columns):
            warn(
                f"The checkpoint folder {self._folder} holds risk from an earlier release, whose "
                "bounds were slightly too low. It is used as it is. Empty the folder to redo it.",
                UserWarning,
            )
        failures = [tuple(item) for item in header["failures"]]
        return Outcome(columns, failures, header["refits"], header.get("cautions", ()))

    def store(self, key: tuple[Any, Any], sources: dict[str, str], outcome: Outcome) -> None:
        """Keep a finished task."""
        header = {"version": _VERSION, "task": key, "failures": outcome.failures}
        header |= {"refits": outcome.refits, "cautions": outcome.cautions}
        text = json.dumps(header | sources, default=str)
        arrays: dict[str, Any] = {"header": np.array(text), **outcome.columns}
        np.savez(file := io.BytesIO(), **arrays)
        write_file(self._path(key), with_checksum(file.getvalue()))

    def _read(self, path: Path) -> tuple[dict[str, Any], dict[str, Any]]:
        content = path.read_bytes()
        try:
            content = verified(content) if has_checksum(content) else content
            # Earlier releases wrote no checksum of the whole, and NumPy may skip those of the zip.
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                members = {name: io.BytesIO(archive.read(name)) for name in archive.namelist()}
            if len(members) != int.from_bytes(content[-12:-10], "little"):
                raise ValueError("The zip lists fewer members than its last record counts.")
            columns = {name.removesuffix(".npy"): np.load(x) for name, x in members.items()}
            return json.loads(str(columns.pop("header"))), columns
        except Exception as error:  # zipfile has an error of its own for nearly every byte
            raise DataError(
                f"The checkpoint {path} is damaged. Delete it to redo its task."
            ) from error

    def _require(self, path: Path, header: dict[str, Any], sources: dict[str, str]) -> None:
        if header["version"] > _VERSION:
            raise DataError(f"The checkpoint {path} comes from a newer release.")
        for name, value in sources.items():
            if header.get(name, value) != value:  # earlier releases kept no "model code"
                asset, model = header["task"]
                raise DataError(
                    f"The checkpoint folder {self._folder} holds results for {model!r} on "
                    f"{asset!r} that were made from other {name}. Use another folder, or empty it."
                )
