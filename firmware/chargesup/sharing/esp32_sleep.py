"""The port's part of a sleep, on an ESP32. It lets go of the pins that are not held.

The timer stands still by itself, and is left alone: up to 1.28, its 255th init stops the clock.
"""

import esp32  # type: ignore[import-not-found, unused-ignore]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..supervisor import Supervisor

SLEEPS_DEEPLY = True


def nap(supervisor: "Supervisor", *ms: int) -> bool:
    """Returns whether a wake source has ended it."""
    machine = supervisor.machine
    try:
        _hold(supervisor, True)
        machine.lightsleep(*ms)
    finally:
        _hold(supervisor, False)
    return machine.wake_reason() not in (0, machine.TIMER_WAKE)


def finish_deep_sleep(supervisor: "Supervisor", ms: "int | None") -> None:
    """The chargers stay stopped in it, whichever way their lines are pulled."""
    pin: "Any"
    for pin, _ in supervisor.stops:
        pin.init(hold=True)  # start-up lets go
    esp32.gpio_deep_sleep_hold(True)
    supervisor.machine.deepsleep(*(() if ms is None else (ms,)))


def _hold(supervisor: "Supervisor", held: bool) -> None:
    pin: "Any"
    for pin in supervisor.driven:
        pin.init(hold=held)
