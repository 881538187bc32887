"""The Battery Data Format: a CSV with fixed headings, in which charging current is positive."""

import csv
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from ..text.outputs import replacing
from ..text.table import normal
from .columns import Column
from .foreign import Row, first_rows

# Each quantity's unit, and the headings that it may have: its label first.
_HEADINGS = {
    "time": ("s", ("Test Time / s", "test_time_second")),
    "vbat": ("v", ("Voltage / V", "voltage_volt")),
    "ibat": ("a", ("Current / A", "current_ampere")),
    "temp": ("c", (
        "Surface Temperature T1 / degC", "temperature_t1_celsius", "Temperature T1 / degC",
        "Surface Temperature / degC", "Ambient Temperature / degC", "ambient_temperature_celsius",
    )),
}  # fmt: skip


def columns_of(path: Path) -> dict[str, Column] | None:
    """None if the file is not of this format."""
    for headings, _ in first_rows(path):
        names, found = set(map(normal, headings)), {}
        for role, (unit, known) in _HEADINGS.items():
            if heading := next((each for each in known if normal(each) in names), None):
                found[role] = Column(heading, unit)
        if found.keys() >= {"time", "vbat", "ibat"}:
            return found
    return None


def paths(path: Path | None, channels: Sequence[str]) -> dict[str, Path]:
    """A file holds one cell, so with several channels each file's name begins with its channel's."""
    if not path:
        return {}
    return {
        name: path.with_name(f"{name}-{path.name}") if len(channels) > 1 else path
        for name in channels
    }


@contextmanager
def writer(by_channel: dict[str, Path]) -> Iterator[Callable[[Row], None]]:
    with ExitStack() as stack:
        outs: dict[str, Any] = {}
        for name, path in by_channel.items():
            draft = stack.enter_context(replacing(path))
            outs[name] = csv.writer(
                stack.enter_context(draft.open("w", newline="", encoding="utf-8"))
            )
            outs[name].writerow([known[0] for _, known in _HEADINGS.values()] + ["Unix Time / s"])

        def write(row: Row) -> None:
            ma = row["ibat_ma"] if row.get("cell_ma") is None else row["cell_ma"]
            unix_s = row.get("utc") and int(datetime.fromisoformat(row["utc"]).timestamp())
            if row["channel"] in outs:
                amps = None if ma is None else ma / 1000
                outs[row["channel"]].writerow(
                    [row["time_s"], row["vbat_mv"] / 1000, amps, row["temp_c"], unix_s]
                )

        yield write
