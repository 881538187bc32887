"""Runs the firmware's decoder over captured levels, polling it as the firmware's tick does."""

import math
from collections import Counter
from typing import Any

from ..board.interpreter import TICK_MS, firmware
from ..errors import UserError
from .capture import Changes


class _Listener:
    def __init__(self, patterns: Any, state: int, start_s: float) -> None:
        self.decoder = firmware("decoder").Decoder(*patterns, state, 0)
        self.changes: list[dict[str, Any]] = []
        self._blinks = {blink[0] for blink in patterns[1]}
        self._start_s = start_s
        self._tick_ms = TICK_MS
        self._signal = "unknown"
        self._low = state & 1
        self._fell_ms: int | None = None
        self._rose_ms = 0
        self._cycles: Counter[tuple[int, int]] = Counter()  # (period, pulse) of chrg

    def edge(self, state: int, at_ms: int) -> None:
        decoder = self.decoder
        while self._tick_ms <= at_ms:
            signal = decoder.poll(self._tick_ms)
            if signal != self._signal:
                self.finish()
                self._signal = signal
                self.changes.append(
                    {"time_s": round(self._start_s + self._tick_ms / 1000, 3), "signal": signal}
                )
            self._time_pulses()
            quiet = decoder.settled and decoder.raw == decoder.state
            self._tick_ms = (at_ms if quiet else self._tick_ms) // TICK_MS * TICK_MS + TICK_MS
        decoder.edge(state, at_ms)
        self._time_pulses()

    def finish(self) -> None:
        """Give the signal that is ending the period and duty of its median cycle."""
        if self._signal in self._blinks:
            rank = self._cycles.total() / 2
            for (period_ms, pulse_ms), count in sorted(self._cycles.items()):
                rank -= count
                if rank <= 0:
                    self.changes[-1].update(
                        period_s=period_ms / 1000, duty_pct=round(100 * pulse_ms / period_ms, 1)
                    )
                    break
            self._cycles.clear()
        else:  # keep the cycle by which a blink has just been recognised
            self._cycles = Counter(list(self._cycles)[-1:] if self._fell_ms is not None else ())

    def _time_pulses(self) -> None:
        decoder = self.decoder
        if decoder.state & 1 != self._low:
            self._low = decoder.state & 1
            if not self._low:
                self._rose_ms = decoder.since
                return
            if self._fell_ms is not None:
                self._cycles[decoder.since - self._fell_ms, self._rose_ms - self._fell_ms] += 1
            self._fell_ms = decoder.since
        elif decoder.settled:
            self._fell_ms = None


def decode(changes: Changes, patterns: Any) -> list[dict[str, Any]]:
    listener = None
    start_s = last_s = 0.0
    for time_s, levels in changes:
        state = sum(1 << bit for bit, level in enumerate(levels) if not level)
        if listener is None:
            start_s = last_s = time_s
            # A capture with calendar times is reported from its start.
            listener = _Listener(patterns, state, time_s if time_s < 1e9 else 0)
        if time_s < last_s:
            raise UserError(
                f"the capture's time goes backwards, from {last_s:g} s to {time_s:g} s; sort it by time"
            )
        last_s = time_s
        listener.edge(state, math.floor((time_s - start_s) * 1000 + 1e-6))
    if listener is None:
        raise UserError("the capture has no samples")
    if last_s == start_s:
        raise UserError(
            "the capture's time never advances; export it again, as VCD if it is from sigrok"
        )
    listener.finish()
    return listener.changes
