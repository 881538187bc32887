"""Finds the header of another tool's log, and says how to read it."""

import csv
import re
from pathlib import Path

from ..text.table import DELIMITERS, first_lines, normal
from . import columns as flag
from .columns import Column
from .reader import Reader, Row

__all__ = ["Row", "advice", "first_rows", "read"]

_SENSOR_HEADINGS = {"entity_id", "sensor", "name", "topic", "_field", "metric"}
_VALUE_HEADINGS = {"state", "value", "_value", "payload"}


def read(path: Path, columns: dict[str, Column]) -> list[Row]:
    return [row for _, row in Reader(path, columns)]


def first_rows(path: Path) -> list[tuple[list[str], list[str]]]:
    """Each way to split each line that may be the header, with the line under it.

    Such a line has words and no plain number, and readings follow it, perhaps after a row of units.
    """
    lines, found = [*first_lines(path), "", ""], []
    for line, below, next_below in zip(lines, lines[1:], lines[2:], strict=False):
        for delimiter in DELIMITERS:
            if line.count(delimiter) > 1 and re.search("[A-Za-z]", line):
                cells, under, next_under = (_split(e, delimiter) for e in (line, below, next_below))
                is_followed = not below.strip() or _numbers(under) or _numbers(next_under)
                if is_followed and not _numbers(cells):
                    found.append((cells, under))
    return found


def advice(path: Path) -> str:
    """The flag to give, filled in where the headings suggest it."""
    candidates = first_rows(path)
    if guessed := next(filter(None, (flag.guess(*each) for each in reversed(candidates))), None):
        return f'If it is another tool\'s log, check the units in this and give it: --columns "{guessed}"'
    for headings, _ in candidates:
        names = set(map(normal, headings))
        if names & _SENSOR_HEADINGS and names & _VALUE_HEADINGS:
            return (
                "It has one row for each sensor's reading. A log needs the time, the voltage and the "
                "current side by side in each row: rearrange it with a spreadsheet's pivot table."
            )
    return f"If it is another tool's log, name its columns, like this: --columns {flag.EXAMPLE}"


def _split(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


def _numbers(cells: list[str]) -> bool:
    return any(re.fullmatch(r"\s*[-+]?\d[\d.,]*([eE][-+]?\d+)?\s*", cell) for cell in cells)
