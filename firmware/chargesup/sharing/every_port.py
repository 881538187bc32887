"""The watchdog, the reset and the sleeps, which are replaced on every port.

There is one hardware watchdog. If the program could feed it, the chargers would run on after the
tick had died; and since the tick feeds it, the program's own hangs would go unnoticed. So the
program gets a watchdog in software.
"""

from ..loading import load_module

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..supervisor import Supervisor

supervisor: "Supervisor" = None  # type: ignore[assignment]  # until start-up sets it


class WDT:
    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if id:
            raise ValueError("there is only WDT(0)")
        supervisor.watchdog.watch_program(timeout)

    def feed(self) -> None:
        supervisor.watchdog.feed_program()
        supervisor.catch_up()


def reset() -> None:
    try:
        supervisor.apply_all()  # a calm channel's timers are seconds behind
        supervisor.recorder.announce_reset(sleeping=False)
    finally:
        supervisor.machine.reset()


def lightsleep(ms: "int | None" = None) -> None:
    load_module("sharing.sleep").light(supervisor, ms)


def deepsleep(ms: "int | None" = None) -> None:
    load_module("sharing.sleep").deep(supervisor, ms)
