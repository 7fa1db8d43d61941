"""Files that list events: their dates or times, and perhaps their tickers and kinds."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from intgarch_bayes.errors import DataError, warn
from intgarch_bayes.files import spellings
from intgarch_bayes.files.dates.clocks import CLOCK, LOOSE_CLOCK, ZONE, parse_clocks
from intgarch_bayes.files.dates.days import is_day
from intgarch_bayes.files.dates.stamps import parse_dates
from intgarch_bayes.files.formats.sources import errors_naming, read_sole_table
from intgarch_bayes.files.formats.splitting import split_fields
from intgarch_bayes.files.grid import Grid, NoTableError, listing, matches, quote
from intgarch_bayes.files.names import fold, has_word, read_name, words_of
from intgarch_bayes.files.prices.tickers import choose_ticker, ticker_hits

# More labels than this, most of them on one row each, describe the events and do not sort them.
_FEW_KINDS = 5
_LIKE_A_DATE = r"\d{5,}.*|\d\d*[-/. ]+\w+[-/. ]+\d.*|\d+[-/.]\d.*|\w+\.? \d\d?\w{0,2},? \d\d.*"
_UNIX_TIME = r"1\d{9}(?:\d{3})*"
# Capitals that are no tickers.
_CODES = r"[QH][1-4].*|FY.*|Y|N|YES|NO|TRUE|FALSE|"


@dataclass(frozen=True)
class Schedule:
    """The events of a file, one in each place of the lists. The ticker "" stands for all assets."""

    file: str
    times: list[pd.Timestamp]
    kinds: list[str]
    tickers: list[str]

    def names(self, ticker: str) -> bool:
        """Whether the file has rows of this ticker's own."""
        return bool(ticker_hits(list(filter(None, dict.fromkeys(self.tickers))), ticker))

    def of(
        self, ticker: str | None = None, *, required: bool = True
    ) -> dict[str, list[pd.Timestamp]]:
        """Return an asset's times by kind, as ``with_events`` takes them.

        A file of several tickers needs ``ticker``, and must name it if that is ``required``.
        """
        own = list(dict.fromkeys(filter(None, self.tickers)))
        if not required and not (ticker and self.names(ticker)):
            own = []
        elif len(own) > (ticker is None):
            try:
                own = [choose_ticker(own, ticker)]
            except DataError as error:
                raise DataError(f"{self.file}: {error}") from None
        events: dict[str, list[pd.Timestamp]] = {}
        for time, kind, label in zip(self.times, self.kinds, self.tickers, strict=True):
            if not label or label in own:
                events.setdefault(kind, []).append(time)
        return events


def read_schedule(path: str | os.PathLike[str]) -> Schedule:
    """Read a file of events. Without a column of kinds, all are named after the file."""
    file = Path(path).expanduser()
    with errors_naming(file):
        (names, body), _ = read_sole_table(file, _split_header, _dated_lines, "hold dates")
        return _schedule(file.name, names, body)


def _dated_lines(lines: list[str], separator: str) -> float:
    """Count the lines with a date among their fields. A tie goes to a mark that splits them."""
    rows = [split_fields(line, separator) for line in lines]
    serial = re.compile(r"4\d{4}(\.\d+)?").fullmatch  # a spreadsheet's day number
    dated = [row for row in rows if any(_is_date(x) or serial(x) for x in map(str.strip, row))]
    return (
        len(dated) + (separator != " " and 2 * sum(len(row) > 1 for row in dated) > len(dated)) / 2
    )


def _is_date(cell: str) -> bool:
    return is_day(cell) or bool(re.fullmatch(_UNIX_TIME, cell))


def _split_header(grid: Grid) -> tuple[list[str], Grid]:
    """Return the columns' names, which may be empty, and the rows below them."""
    if grid.names is not None:
        return grid.names, grid
    grid = grid.take(~matches(grid.columns[0], r"#[^#]*[^#A-Z/0!?].*|#"))
    rows = list(zip(*(column.to_pylist() for column in grid.columns), strict=True))
    dated = [i for i, row in enumerate(rows) if any(map(_is_date, row))]
    above = dated[min(2, len(dated) - 1)] if dated else len(rows)  # a title may hold a date too
    roles = [{read_name(cell).role for cell in row if len(cell) > 1} for row in rows[:above]]
    named = [i for i, x in enumerate(roles) if x & {"date", "time"} and i not in dated]
    if not (named or dated):
        raise NoTableError("it holds no dates such as 2024-01-25")
    row = max(named, key=lambda i: (len(roles[i]), i)) if named else dated[0] - 1
    # Without known names, a row that begins as a date does is one that is mistyped.
    while not named and row >= 0 and any(re.fullmatch(_LIKE_A_DATE, cell) for cell in rows[row]):
        row -= 1
    names = list(rows[row]) if row >= 0 else [""] * len(grid.columns)
    if not len(body := grid.take(slice(row + 1, None))):
        raise NoTableError("it holds no dates such as 2024-01-25")
    return names, body.take(np.array([x != tuple(names) for x in rows[row + 1 :]]))


def _schedule(file: str, names: list[str], body: Grid) -> Schedule:
    day = _date_column(names, body)
    # A footer has neither a date nor anything that begins as one.
    last = np.flatnonzero(matches(body.columns[day], _LIKE_A_DATE) | _dates(body.columns[day]))[-1:]
    body = body.take(slice(int(last.sum()) + 1))
    free = [i for i in range(len(names)) if i != day and not matches(body.columns[i], "").all()]
    clocks = [i for i in free if _tells_time(names[i], body.columns[i])]
    times = _times(body, day, clocks, " ".join(names[i] for i in [day, *clocks]))
    labels = [i for i in free if i not in clocks and matches(body.columns[i], r".*\pL.*").any()]
    tickers, kinds = _tickers_and_kinds(names, body, labels)
    default = "_".join(words_of(file.partition(".")[0])) or "event"
    kinds = ["_".join(words_of(kind)) or default for kind in kinds]
    own = {kind for kind, ticker in zip(kinds, tickers, strict=True) if ticker}
    for line, kind, ticker in zip(body.lines, kinds, tickers, strict=True):
        if not ticker and kind in own:
            raise DataError(f"line {line} has no ticker, as the other rows of {quote(kind)} have")
    # Rows of "axp" and "AXP" are those of one asset.
    spelled = {x: tuple(words_of(x)) or x for x in dict.fromkeys(tickers)}
    first = {key: x for x, key in reversed(spelled.items())}
    return Schedule(file, times, kinds, [first[spelled[x]] for x in tickers])


def _dates(cells: pa.Array) -> np.ndarray:
    return np.array([_is_date(cell) for cell in cells.to_pylist()])


def _date_column(names: list[str], body: Grid) -> int:
    every = range(len(names))
    named = [i for i in every if read_name(names[i]).role in ("date", "time")]
    dated = [i for i in every if _dates(body.columns[i]).mean() >= 0.5]
    found = [i for i in dated if i in named] or dated or named[:1]
    found = [i for i in found if not has_word(names[i], spellings.OTHER_DATES)] or found
    found = [i for i in found if fold(names[i]) == "date"] or found
    if not found:
        raise DataError("no column holds dates such as 2024-01-25")
    if len(found) > 1:
        shown = listing([names[i] or i for i in found])
        raise DataError(f"the columns {shown} all hold dates; name that of the events 'date'")
    return found[0]


def _tells_time(name: str, cells: pa.Array) -> bool:
    """Whether a column holds times of day, words such as "after close", or their zones."""
    pattern = f"{CLOCK}{ZONE}|{spellings.AFTER_CLOSE}|{spellings.BEFORE_CLOSE}|[ap]m|utc|gmt"
    if has_word(name, spellings.OTHER_DATES) or _dates(cells).any():
        return False
    named = read_name(name).role == "time" or has_word(name, spellings.WHEN)
    return named or matches(cells, pattern).sum() > (~matches(cells, "")).sum() / 2


def _times(body: Grid, day: int, clocks: Sequence[int], heading: str) -> list[pd.Timestamp]:
    """Return each row's time, with its zone if the row, the heading or the format names one."""
    try:
        days = parse_dates(body.columns[day], None, False)
    except DataError:
        raise DataError("its dates can be read in several ways; write them as 2024-01-25") from None
    times, unknown = [], set()
    for k, stamp in enumerate(days):
        text, *parts = (body.columns[i][k].as_py() for i in [day, *clocks])
        if np.isnat(stamp):
            raise DataError(f"line {body.lines[k]}: cannot read {quote(text)} as a date")
        time = pd.Timestamp(stamp)
        parts = [x for x in parts if not re.fullmatch(spellings.BEFORE_CLOSE, x, re.IGNORECASE)]
        zone = _zone(" ".join([text, *parts])) or _zone(heading) or body.zone
        zone = "UTC" if re.fullmatch(_UNIX_TIME, text) else zone
        if any(re.fullmatch(spellings.AFTER_CLOSE, x, re.IGNORECASE) for x in parts):
            if time == time.normalize() and not re.search(CLOCK, " ".join(parts)):
                time, zone = time + pd.Timedelta("23:59:59"), None
            parts = [x for x in parts if not re.fullmatch(spellings.AFTER_CLOSE, x, re.IGNORECASE)]
        if time == time.normalize() and (clock := " ".join(parts).strip()) not in ("", zone):
            clock = re.sub(r"(?i)^(\d\d?)\s*([ap]\.?m)", r"\1:00 \2", clock)
            since = parse_clocks(pa.array([clock]))[0]
            if np.isnat(since) or not re.match(rf"{CLOCK}|{LOOSE_CLOCK}|\d{{3,6}}$", clock):
                raise DataError(f"line {body.lines[k]}: cannot read {quote(clock)} as a time")
            time += since
        try:
            times.append(
                time.tz_localize(spellings.ZONES.get(zone or "", zone), True, "shift_forward")
            )
        except (KeyError, ValueError):
            unknown.add(zone)
            times.append(time)
    if unknown:
        warn(f"Times in {listing(sorted(map(str, unknown)))} are taken as the market's own.")
    return times


def _zone(text: str) -> str | None:
    """Return the zone that follows a time or stands in a heading."""
    if found := re.search(r"(?:\d:\d\d(?:\.\d+)?|UTC|GMT) ?([+-])(\d\d?):?(\d\d)?\b", text):
        return f"{found[1]}{found[2]:0>2}:{found[3] or '00'}"
    found = re.search(spellings.ZONE_NAME, text)
    return found[0] if found else None


def _tickers_and_kinds(names: list[str], body: Grid, labels: list[int]) -> list[list[str]]:
    """Return both for each row, or "" where the file does not say."""
    cells = {i: body.columns[i].to_pylist() for i in labels}
    kinds = [i for i in labels if has_word(names[i], spellings.EVENT_KIND)]
    tickers = [i for i in labels if read_name(names[i]).role == "ticker" and i not in kinds]
    tickers.sort(key=lambda i: read_name(names[i]).rank)
    for i in labels:  # under any other name, capitals are tickers, and without one, words are kinds
        if i not in kinds + tickers and not _dates(body.columns[i]).any():
            if matches(body.columns[i], _CODES).all():
                continue
            if all(re.fullmatch(r"[A-Z0-9.^=/-]*", cell) for cell in cells[i]):
                tickers += [i] * (not names[i] or len(set(cells[i])) > 1)
            elif not names[i] and not matches(body.columns[i], spellings.DATE_FILLER).all():
                kinds.append(i)
    most = max(_FEW_KINDS, len(body) / 2)
    kinds = [i for i in kinds if len(set(cells[i])) <= most]
    kinds = [i for i in kinds if matches(body.columns[i], r".*\d.*").mean() < 0.5]
    return [cells[x[0]] if x else [""] * len(body) for x in (tickers, kinds)]
