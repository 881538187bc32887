"""The port's part of a sleep, on an rp2. Its pins keep driving."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..supervisor import Supervisor

SLEEPS_DEEPLY = False  # its own deepsleep is a light sleep and a reset


def nap(supervisor: "Supervisor", *ms: int) -> bool:
    """It cannot say what has woken it, so nothing counts as a wake source."""
    machine = supervisor.machine
    hz = machine.freq()
    try:
        supervisor.timer.deinit()  # any timer ends the sleep
        machine.lightsleep(*ms)
    finally:
        supervisor.start_timer()
    if machine.freq() != hz:  # it wakes at the default speed
        machine.freq(hz)
    return False


def finish_deep_sleep(supervisor: "Supervisor", _ms: "int | None") -> None:
    supervisor.machine.reset()
