"""A live table of a device, with trends. It waits for the device whenever that goes away."""

import time
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from typing import Any

from ..board.interpreter import firmware
from .link import ConnectionLost, connect

Reading = dict[str, Any]

_BARS = "▁▂▃▄▅▆▇█"
_TRENDS = (("vbat_mv", "mV", 20), ("ibat_ma", "mA", 50), ("temp_c", "C", 2))  # and the least span
_HISTORY = 18


def poll(port: str | None, every_s: float) -> Iterator[tuple[list[Reading], Reading] | str]:
    """Readings and the board's own state, or why there are none."""
    while True:
        try:
            with connect(port) as device:
                device.attach()
                while True:
                    readings, info = device.ask("(chg.read(), chg.info())")
                    yield readings, info
                    time.sleep(every_s)
        except ConnectionLost as error:
            yield str(error)
            time.sleep(min(every_s, 1))


def sparkline(values: Sequence[float], least_span: float) -> str:
    """`least_span` keeps noise from looking like a trend."""
    low = min(values)
    span = max(max(values) - low, least_span)
    return "".join(_BARS[round((value - low) / span * 7)] for value in values)


class Screen:
    def __init__(self) -> None:
        self._history: dict[tuple[str, str], deque[float]] = defaultdict(
            lambda: deque(maxlen=_HISTORY)
        )
        self._lines: list[str] = []

    def render(self, update: tuple[list[Reading], Reading] | str) -> str:
        if isinstance(update, str):
            stale = ["", "Last seen:", *self._lines] if self._lines else []
            return "\n".join([f"Waiting for the board: {update}", *stale])
        readings, info = update
        display = firmware("display")
        self._lines = [display.HEADING, *map(display.row, readings), ""]
        for reading in readings:
            trends = []
            for key, unit, least_span in _TRENDS:
                history = self._history[reading["channel"], key]
                if reading[key] is not None:
                    history.append(reading[key])
                    trends.append(f"{unit} {sparkline(history, least_span):{_HISTORY}}")
            self._lines.append(f"{reading['channel']:9} " + " ".join(trends))
            if reading["reason"]:
                self._lines.append(
                    " " * 10
                    + firmware("texts").REASONS.get(reading["reason"], [reading["reason"]])[0]
                )
        if info["storage_error"]:
            self._lines.append("Storage: " + info["storage_error"])
        return "\n".join(self._lines)
