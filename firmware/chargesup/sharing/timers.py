"""`machine.Timer` on an ESP32 with no virtual timers, where each number is one piece of hardware.

The supervisor has the one with the highest number. If the program asks for that too, they share it:
it runs at a fraction of the program's period, and serves each of the two when it is due.
"""

from machine import Timer as PortTimer
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..supervisor import Supervisor

_LONGEST_PART_MS = const(60)  # the most by which a tick is late
_NO_PERIOD = const(0x3FFFFFFF)

supervisor: "Supervisor" = None  # type: ignore[assignment]  # until start-up sets it
_given: "dict[PortTimer, Timer]" = {}  # what the program got for each of the port's


class Timer(PortTimer):
    def __new__(cls, *arguments: "Any", **named: "Any") -> "Any":
        if cls is not Timer:
            return object.__new__(cls)
        # As on the port, a number gives the same object each time.
        own = PortTimer(*arguments[:1])
        if own not in _given:
            _given[own] = object.__new__(cls)
        return _given[own]

    def __init__(self, number: int, **named: "Any") -> None:
        super().__init__(number)
        self._is_shared = PortTimer(number) is supervisor.timer
        if named:
            Timer.init(self, **named)

    def init(self, *, callback: "Any" = None, **named: "Any") -> None:
        # The port would hand the callback its own object, and not the program's.
        call = callback and (lambda _: callback(self))
        if self._is_shared:
            _share(call, **named)
        else:
            super().init(callback=call, **named)

    def deinit(self) -> None:
        if self._is_shared:
            supervisor.start_timer()
        else:
            super().deinit()


def _share(
    call: "Any",
    mode: int = PortTimer.PERIODIC,
    period: int = _NO_PERIOD,
    tick_hz: int = 1000,
    freq: "float | None" = None,
    hard: bool = False,
) -> None:
    if hard:
        raise ValueError("hard Timers are not implemented")
    ms = period * 1000 / tick_hz if freq is None else 1000 / freq
    parts = left = int(ms // _LONGEST_PART_MS) + 1

    def part(timer: PortTimer) -> None:
        nonlocal left
        for _ in supervisor.channels:
            if supervisor.needs_a_tick():
                supervisor.tick()
        left -= 1
        if not left:
            if mode == PortTimer.PERIODIC:
                left = parts
            else:
                supervisor.start_timer()
            if call:
                call(timer)

    hz: "Any" = 1000 * parts / max(ms, 0.001)  # the port takes a float, whatever its stubs say
    supervisor.timer.init(freq=hz, callback=part)
