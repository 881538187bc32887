"""Reads another tool's log into the rows of our own."""

import csv
import re
from datetime import UTC, datetime
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from ..errors import UserError
from ..text.table import DELIMITERS, HEADER_WITHIN, MAX_BYTES, Table, normal
from ..text.textfile import open_text
from . import columns as flag
from . import stamps
from .columns import DATE_UNITS, ROLES, Column

Row = dict[str, Any]

_UNIT_ROWS = 2  # under the header, that have no digit
_LONGEST_LINE = 10_000
_PLAUSIBLE_MV = (100, 100_000)


def read(path: Path, columns: dict[str, Column]) -> list[Row]:
    with Table(path, [normal(each.heading) for each in columns.values()]) as table:
        at = {role: table.index(normal(each.heading)) for role, each in columns.items()}
        for role, index in at.items():
            if columns[role].unit.lstrip("-") in (
                "mv",
                "ma",
            ):  # so that "4.200" is not taken for 4.2
                table.names[index] = ROLES[role][0]
        rows, times = _rows(table, columns, at)
    if not rows:
        raise UserError(f"{path}: there are no readings under the header")
    if all(row["ibat_ma"] is None for row in rows):
        raise UserError(
            f"{path}: the column {columns['ibat'].heading} is empty; name another for ibat"
        )
    try:
        _give_times(rows, times, columns["time"])
    except ValueError as error:
        raise UserError(f"{path}: {columns['time'].heading}: {error}") from None
    highest_mv = max(row["vbat_mv"] for row in rows)
    if not _PLAUSIBLE_MV[0] < highest_mv < _PLAUSIBLE_MV[1]:
        raise UserError(
            f"{path}: in that unit, {columns['vbat'].heading} reaches {highest_mv / 1000:g} V; check its unit"
        )
    return rows


def _rows(
    table: Table, columns: dict[str, Column], at: dict[str, int]
) -> tuple[list[Row], list[Any]]:
    """Each time is a number, or the text of a stamp."""
    rows: list[Row] = []
    times: list[float | str] = []
    for count, cells in enumerate(table):
        time = cells[at["time"]]
        is_units = (
            count < _UNIT_ROWS and not rows and not re.search(r"\d", time + cells[at["vbat"]])
        )
        if is_units or normal(time) == normal(columns["time"].heading):
            continue
        row: Row = {}
        for role in at.keys() - {"time"}:
            value = (table.required if role == "vbat" else table.number)(cells, at[role])
            row[ROLES[role][0]] = None if value is None else columns[role].in_ours(role, value)
        rows.append(row)
        is_stamp = columns["time"].unit in DATE_UNITS or ":" in time
        times.append(time if is_stamp else table.required(cells, at["time"]))
    return rows, times


def _give_times(rows: list[Row], times: list[Any], column: Column) -> None:
    in_utc, texts = False, [each for each in times if isinstance(each, str)]
    if column.unit in DATE_UNITS:
        seconds, in_utc = stamps.dated_s(texts, column.unit)
    elif len(texts) == len(times):
        seconds = stamps.past_midnight([stamps.clock_s(each) for each in texts])
    elif texts:
        raise ValueError(f"'{texts[0][:40]}' is a time of day, and others are numbers")
    else:
        seconds = [column.in_ours("time", each) for each in times]
    for index, (before, now) in enumerate(pairwise(seconds), 2):
        if now < before:
            raise ValueError(
                f"it goes backwards at reading {index}; name the column of the whole test's time, not a step's, and save it without thousands separators"
            )
    zero = seconds[0] if column.unit in DATE_UNITS else 0
    for row, time_s in zip(rows, seconds, strict=True):
        row["time_s"] = round(time_s - zero, 3)
        if in_utc:
            row["utc"] = datetime.fromtimestamp(time_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def first_rows(path: Path) -> list[tuple[list[str], list[str]]]:
    """Each way to split each of the first lines, with the line under it."""
    with open_text(path, MAX_BYTES) as file:
        lines = [
            each.replace("\0", "")
            for each in islice(iter(lambda: file.readline(_LONGEST_LINE), ""), HEADER_WITHIN)
        ]

    def split(line: str, delimiter: str) -> list[str]:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])

    return [
        (split(line, delimiter), split(below, delimiter))
        for line, below in pairwise([*lines, ""])
        for delimiter in DELIMITERS
        if line.count(delimiter) > 1
    ]


def advice(path: Path) -> str:
    """The flag to give, filled in where the headings suggest it."""
    guessed = next(filter(None, (flag.guess(*each) for each in first_rows(path))), None)
    if guessed:
        return f'If it is another tool\'s log, check the units in this and give it: --columns "{guessed}"'
    return f"If it is another tool's log, name its columns, like this: --columns {flag.EXAMPLE}"
