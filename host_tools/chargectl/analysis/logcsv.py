"""The CSV that `sim` and `pull` write, and that `report` and `replay` read."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..board.interpreter import firmware
from ..errors import UserError
from ..text.outputs import replacing
from ..text.table import NoHeader, Table, normal
from . import bdf, foreign
from .columns import parse

Row = dict[str, Any]

COLUMNS = ("time_s", *firmware("readings").FIELDS, "estimated", "event", "utc")
TRUTH = ("true_vbat_mv", "true_ibat_ma", "true_temp_c", "true_soc_pct")
_LATER = firmware("readings").LATER_FIELDS
PULLED_COLUMNS = COLUMNS + _LATER
SIMULATED_COLUMNS = COLUMNS + TRUTH + _LATER
_NUMBERS = ("vin_mv", "vbat_mv", "ibat_ma", "temp_c", "soc_pct", "charged_mah")
_WORDS = ("status", "phase", "health", "reason")
# What a spreadsheet would take for a formula, a truth value or a date.
_NOT_TEXT = re.compile(
    r"[=+\-@\t\r]|(true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*-?\d+)$", re.I
)


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return " ".join(value)
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return "'" + value if isinstance(value, str) and _NOT_TEXT.match(value) else value


@contextmanager
def writer(path: Path, columns: Sequence[str] = COLUMNS) -> Iterator[Callable[[Row], object]]:
    """The file is replaced only once all of it has been written."""
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        out = csv.writer(file)
        out.writerow(columns)
        yield lambda row: out.writerow([_cell(row.get(name)) for name in columns])


def read(path: Path, columns: str | None = None) -> dict[str, list[Row]]:
    """The rows of each channel. A column that the file lacks reads None.

    `columns` is as the flag takes it. The Battery Data Format needs none.
    """
    blank = dict.fromkeys(_NUMBERS + _WORDS)
    if columns is not None:
        return {"": [blank | row for row in foreign.read(path, parse(columns))]}
    try:
        return _read_ours(path, blank)
    except NoHeader as error:
        if known := bdf.columns_of(path):
            return {"": [blank | row for row in foreign.read(path, known)]}
        raise UserError(f"{error}\n{foreign.advice(path)}") from None


def _read_ours(path: Path, blank: Row) -> dict[str, list[Row]]:
    channels: dict[str, list[Row]] = {}
    with Table(path, ("time_s", "vbat_mv", "ibat_ma")) as table:
        time, volts = table.index("time_s"), table.index("vbat_mv")
        name_at = table.index("channel") if "channel" in table.names else None
        numbers = [
            (name, table.index(name)) for name in (*_NUMBERS, "true_soc_pct") if name in table.names
        ]
        words = [(name, table.index(name)) for name in _WORDS if name in table.names]
        utc_at = table.index("utc") if "utc" in table.names else None
        spelling: dict[str, str | None] = {}
        for cells in table:
            if normal(cells[time]) == "time_s":
                continue  # logs that were joined end to end
            row: Row = {**blank, "time_s": table.required(cells, time)}
            for name, column in numbers:
                row[name] = table.number(cells, column)
            for name, column in words:
                if cells[column] not in spelling:
                    spelling[cells[column]] = normal(cells[column]) or None
                row[name] = spelling[cells[column]]
            if utc_at is not None and cells[utc_at]:
                row["utc"] = cells[utc_at].strip()
            if row["vbat_mv"] is None:
                table.required(cells, volts)
            rows = channels.setdefault(
                "" if name_at is None else cells[name_at].strip().lstrip("'"), []
            )
            if rows and row["time_s"] < rows[-1]["time_s"]:
                raise table.error("time_s goes backwards; sort the rows by time_s")
            rows.append(row)
    if not channels:
        raise UserError(f"{path}: there are no readings under the header")
    if 0 < max(row["vbat_mv"] for rows in channels.values() for row in rows) < 20:
        raise UserError(
            f"{path}: vbat_mv never passes 20, so it seems to be in volts; multiply it by 1000, or give --columns"
        )
    return channels
