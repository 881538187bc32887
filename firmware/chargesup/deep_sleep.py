"""`machine.deepsleep` as the user's program gets it: nothing that is counted is lost."""

import time

from .console.sleeping import sleep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .supervisor import Supervisor

_DAY_S = 86_400


def deep_sleep(supervisor: "Supervisor", machine: "Any", ms: "int | None" = None) -> None:
    recorder = supervisor.recorder
    only_resets = not hasattr(machine, "DEEPSLEEP_RESET")
    if only_resets:
        # An rp2's own is a light sleep and a reset, and the watchdog would cut that short.
        while ms is None:
            sleep(supervisor, _DAY_S)
        sleep(supervisor, ms / 1000)
    with supervisor.pause:
        recorder.log.note("deep_sleep")
        recorder.asleep_since_s = int(time.time())  # this clock runs on through it
        recorder.write(state=True, log=True)
        recorder.asleep_since_s = None
        if only_resets:
            machine.reset()
        machine.deepsleep(*(() if ms is None else (ms,)))
