"""Groups of arrays as the bytes of one netCDF file, and back.

HDF5 never sees the disk, since it can crash on a full one. Nor does it see a file that has not
been checked, since it can hang on a damaged one.
"""

import io
import json
import re
import struct
from collections.abc import Callable, Mapping
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pandas as pd
import xarray as xr

from intgarch_bayes.data.writing import CHECKSUM_LENGTH, has_checksum, verified, with_checksum

_SIGNATURE = b"\x89HDF"
_TEXT_HEAP = b"GCOL\x01\0\0\0"
_FORBIDDEN_IN_NAMES = re.compile(r"[%/\x00-\x1f\x7f]|^[ .]| \Z")


def to_netcdf(groups: Mapping[str, xr.Dataset]) -> bytes:
    """Return the file that holds these groups, of which "/" is the root, and then a checksum."""
    tree = xr.DataTree.from_dict({name: _writable(group) for name, group in groups.items()})
    return with_checksum(bytes(tree.to_netcdf(engine="h5netcdf")))


def read_if_netcdf(path: Path) -> bytes | None:
    """Return the content of such a file, even if one of its ends is damaged. Others stay unread."""
    with path.open("rb") as file:
        start = file.read(len(_SIGNATURE))
        file.seek(max(file.seek(0, io.SEEK_END) - CHECKSUM_LENGTH, 0))
        if start != _SIGNATURE and not has_checksum(file.read(CHECKSUM_LENGTH)):
            return None
        file.seek(0)
        return file.read()


def open_netcdf(content: bytes) -> xr.DataTree:
    """Open a file, or raise a ValueError if it is damaged."""
    # Bytes past the end of the data are a checksum, even if its mark is damaged or cut off.
    if has_checksum(content) or 0 < len(content) - _stated_length(content) <= CHECKSUM_LENGTH:
        content = verified(content)
    else:
        _check_text_heaps(content)
    return xr.open_datatree(io.BytesIO(content), engine="h5netcdf", phony_dims="sort")


def with_original_names(group: xr.Dataset) -> xr.Dataset:
    """Undo what ``to_netcdf`` did to names that netCDF forbids."""
    return _renamed(group, unquote)


def _renamed(group: xr.Dataset, rename: Callable[[str], str]) -> xr.Dataset:
    names = {name: rename(str(name)) for name in (*group.variables, *group.dims)}
    return group.rename({old: new for old, new in names.items() if old != new})


def _escaped(name: str) -> str:
    return _FORBIDDEN_IN_NAMES.sub(lambda match: f"%{ord(match[0]):02X}", name)


def _writable(group: xr.Dataset) -> xr.Dataset:
    """Return a copy with only what netCDF can hold, and checksums that any reader verifies."""
    group = _renamed(group.drop_encoding().copy(), _escaped)
    for name, variable in list(group.variables.items()):
        if variable.dtype.kind == "O":  # text, with None where a sampler had no message
            texts = np.where(pd.isna(variable.to_numpy()), "", variable.to_numpy())
            group[name] = (variable.dims, texts.astype(str))
        elif variable.dtype.kind in "fiubM" and variable.ndim and variable.size:
            variable.encoding["fletcher32"] = True
    group.attrs = {
        name: json.dumps(value, default=str) if isinstance(value, dict | bool | None) else value
        for name, value in group.attrs.items()
    }
    return group


def _stated_length(content: bytes) -> int:
    """Return the length of the file by its superblock, whose layout depends on its version."""
    at = {b"\0": 40, b"\1": 44}.get(content[8:9], 28)
    return int.from_bytes(content[at : at + 8], "little")


def _check_text_heaps(content: bytes) -> None:
    """Find, in a file without a checksum, the damage that would send HDF5 into an endless loop.

    A heap is a header of 16 bytes and then entries, each with such a header and its padded text.
    The entry numbered 0 is the free space, whose size counts its header too.
    """
    for heap in re.finditer(re.escape(_TEXT_HEAP), content):
        at = heap.start() + 16
        end = heap.start() + int.from_bytes(content[heap.end() : at], "little")
        while at + 16 <= end <= len(content):
            number, size = struct.unpack_from("<H6xQ", content, at)
            padding = -size % 8
            step = 16 + size + padding if number else size
            if not 16 <= step <= end - at:
                raise ValueError("its text cannot be read")
            at += step
