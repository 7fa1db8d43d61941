"""The flags that say what is held, and the account of how the positions file was read."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

if TYPE_CHECKING:
    import pandas as pd

    from intgarch_bayes.cli.valuation import Currencies
    from intgarch_bayes.files.positions.reader import Positions

_ROWS_SHOWN = 6


@dataclass(frozen=True)
class Valued:
    """The arguments of ``Portfolio.from_positions``, and what was read: in words and for JSON."""

    amounts: "dict[str, float] | pd.DataFrame"
    currencies: dict[str, str]
    currency: str | None
    lines: list[str]
    record: dict[str, object]


@dataclass(frozen=True)
class Held:
    """The positions of a file, before their prices are known."""

    positions: "Positions"
    currencies: "Currencies"

    @property
    def assets(self) -> list[str]:
        """The price files that are needed: those of the assets, and then the exchange rates."""
        held = [row.asset for row in self.positions.rows if row.size]
        return list(dict.fromkeys(held + self.rates))

    @property
    def rates(self) -> list[str]:
        """The price files that serve as exchange rates."""
        return [rate.removeprefix("1/") for rate in self.currencies.rates.values()]

    def valued(self, closes: "Mapping[str, pd.Series]") -> Valued:
        """Turn the positions into money, given the closes up to the day of the forecast."""
        from intgarch_bayes.cli.valuation import Valuation

        positions = self.positions
        needed = {name: closes[name] for name in self.assets if name in closes}
        valuation = Valuation(positions, self.currencies, needed)
        amounts = valuation.amounts
        if not len(amounts):
            raise ValueError(f"Every position in {positions.file} is 0.")
        dates = 1 if isinstance(amounts, dict) else len(amounts)
        checks = {"values": positions.checked_values, "prices": valuation.checked_prices}
        record: dict[str, object] = {
            "file": positions.file,
            "rows": len(positions.rows),
            "dates": dates,
            "columns": positions.columns,
            "signs": positions.signs,
            "currency": self.currencies.book,
            "rates": self.currencies.rates,
            "rows_that_agree": checks,
            "left_out": [row._asdict() for row in positions.left_out],
        }
        lines = self._what_was_read(dates) + _checks(**checks) + _left_out(positions)
        return Valued(amounts, self.currencies.of_assets, self.currencies.book, lines, record)

    def _what_was_read(self, dates: int) -> list[str]:
        from intgarch_bayes.data.rows import counted

        positions = self.positions
        columns = ", ".join(f"{role} {name!r}" for role, name in positions.columns.items())
        on_dates = f" on {dates:,} dates" if dates > 1 else ""
        sizes = "Amounts are money"
        if "amount" not in positions.columns:
            sizes = "Shares are valued at the close"
        elif any(row.in_shares for row in positions.rows):
            sizes += ", but futures are valued at the close"
        lines = [
            f"Read {counted(len(positions.rows), 'position')}{on_dates} from {positions.file}. "
            f"Columns: {columns}. {sizes}, and signs come from {positions.signs}."
        ]
        if self.currencies.rates:
            rates = ", ".join(f"{code} by {rate}" for code, rate in self.currencies.rates.items())
            lines.append(f"Converted to {self.currencies.book}: {rates}.")
        return lines


def _checks(values: int, prices: int) -> list[str]:
    from intgarch_bayes.data.rows import counted

    lines = []
    if values:
        lines.append(f"Quantity times price equals the value on {counted(values, 'row')}.")
    if prices:
        lines.append(f"The price of a share agrees with the close on {counted(prices, 'row')}.")
    return [" ".join(lines)] if lines else []


def _left_out(positions: "Positions") -> list[str]:
    places: dict[str, list[str]] = {}
    for place, name, reason in positions.left_out:
        places.setdefault(reason, []).append(f"{place} ({name!r})" if name else place)
    lines = []
    for reason, rows in places.items():
        more = f" and {len(rows) - _ROWS_SHOWN:,} more" if len(rows) > _ROWS_SHOWN else ""
        lines.append(f"Left out {', '.join(rows[:_ROWS_SHOWN])}{more}: {reason}.")
    return lines


@dataclass
class Holding:
    """A file of positions, and how to read it."""

    positions: Annotated[
        Path | None,
        Option(metavar="FILE", help="Each asset's amount of money or shares, perhaps by date."),
    ] = None
    position_columns: Annotated[
        list[str] | None,
        Option(
            metavar="ROLE=NAME",
            help="Such as shares=Position,ignore=Term. The roles are asset, amount, shares, side, "
            "price, multiplier, currency, date and ignore.",
        ),
    ] = None
    leave_out: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="An asset; or rows of the positions, by a cell such as Option or as line:7-9.  "
            "[may be repeated]",
        ),
    ] = None
    currency: Annotated[
        str | None,
        Option(metavar="CODE", help="The book's. Rates are price files, such as EURUSD.csv."),
    ] = None

    def __post_init__(self) -> None:
        if self.positions is None and (self.position_columns or self.currency):
            flag = "--currency" if self.currency else "--position-columns"
            raise ValueError(f"{flag} is for the file of --positions, so it needs that flag.")
        if self.currency is not None and not (self.currency.isalpha() and len(self.currency) > 2):
            raise ValueError(f"--currency takes a code such as USD, not {self.currency!r}.")

    def read(self, names: Sequence[str]) -> Held | None:
        """Read the positions in the assets that have these price files, if there is a file."""
        from intgarch_bayes.cli.valuation import find_currencies
        from intgarch_bayes.files import read_positions
        from intgarch_bayes.files.formats.sources import errors_naming

        if self.positions is None:
            return None
        positions = read_positions(self.positions, names, self._columns(), self._left_out(names))
        if not any(row.size for row in positions.rows):
            raise ValueError(f"Every position in {self.positions} is 0.")
        book = self.currency.upper() if self.currency else None
        with errors_naming(self.positions):
            return Held(positions, find_currencies(positions, book, self._kept(names)))

    def without(self, paths: Mapping[str, Path]) -> dict[str, Path]:
        """Return the price files but for those of ``--leave-out``."""
        kept = self._kept(list(paths))
        if not kept:
            raise ValueError("--leave-out leaves no asset.")
        return {name: paths[name] for name in kept}

    def _kept(self, names: Sequence[str]) -> list[str]:
        from intgarch_bayes.files.positions.tables import Assets

        assets = Assets(names)
        found = {item: assets.find(item) for item in self._left_out(names)}
        unknown = [item for item, asset in found.items() if asset is None]
        if unknown and self.positions is None:
            raise ValueError(f"--leave-out names {unknown[0]!r}, which is none of the assets.")
        return [name for name in names if name not in found.values()]

    def _left_out(self, names: Sequence[str]) -> list[str]:
        """Split lists such as ``axp,ko``. A comma before a space is part of a name."""
        items = []
        for item in self.leave_out or ():
            items += [item] if item in names or ", " in item else item.split(",")
        return list(filter(None, items))

    def _columns(self) -> list[tuple[str, str]]:
        from intgarch_bayes.cli.options import pairs
        from intgarch_bayes.files.positions.columns import ROLES

        found: list[tuple[str, str]] = []
        for item in self.position_columns or ():
            # A role may come twice, as ignore does.
            for pair in re.split(r",(?=\w+=)", item):
                found += pairs("--position-columns", [pair]).items()
        unknown = [role for role, _ in found if role not in ROLES]
        if unknown:
            raise ValueError(f"--position-columns takes {', '.join(ROLES)}, not {unknown[0]!r}.")
        return found
