"""`machine` as the user's program gets it: the port's own, but for the watchdog and long sleeps.

There is one hardware watchdog. If the program could feed it, the chargers would run on after the
tick had died; and since the tick feeds it, the program's own hangs would go unnoticed. So the
program gets a watchdog in software. Private names here stay out of `from machine import *`.
"""

import machine as _machine
from machine import *  # noqa: F403

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .supervisor import Supervisor

_supervisor: "Supervisor" = None  # type: ignore[assignment]  # until start-up sets it


class WDT:  # type: ignore[no-redef]
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if id:
            raise ValueError("there is only WDT(0)")
        _supervisor.watchdog.watch_program(timeout)

    def feed(self) -> None:
        _supervisor.watchdog.feed_program()
        _supervisor.catch_up()


def lightsleep(*ms: int) -> None:  # type: ignore[no-redef]
    """A chip may run on through a sleep, and an ESP32's watchdog does not count it."""
    if ms and ms[0] < _supervisor.watchdog.TIMEOUT_MS:
        _supervisor.lightsleep(*ms)
        return
    with _supervisor.pause:
        _supervisor.lightsleep(*ms)


def deepsleep(*ms: int) -> None:  # type: ignore[no-redef]
    from .deep_sleep import deep_sleep

    deep_sleep(_supervisor, _machine, *ms)
