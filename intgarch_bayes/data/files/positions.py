"""Moved to ``intgarch_bayes.files``."""

from collections.abc import Sequence
from pathlib import Path

from intgarch_bayes import files


def read_positions(path: Path, assets: Sequence[str]) -> tuple[dict[str, float], bool]:
    rows = files.read_positions(path, assets).rows
    sizes = {x.asset: sum(row.size for row in rows if row.asset == x.asset) for x in rows}
    return sizes, rows[0].in_shares
