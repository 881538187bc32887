"""`machine.Timer` as the user's program gets it on an ESP32, where each number is one object.

A program that asks for the supervisor's timer gets it, and the supervisor moves to another.
"""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .supervisor import Supervisor

# Before 1.29, -1 is no virtual timer, but an error or another name for the last one.
_PREFERRED = (-1, 3, 2, 1, 0)

supervisor: "Supervisor" = None  # type: ignore[assignment]  # until start-up sets it
_taken: "list[machine.Timer]" = []


def _claim(number: int) -> None:
    wanted = machine.Timer(number)
    if wanted is supervisor.timer:
        supervisor.use_timer(_free_timer(wanted, number))
    # A virtual timer is a new object each time, and must not be kept alive here.
    if wanted not in _taken and wanted is machine.Timer(number):
        _taken.append(wanted)


def _free_timer(ours: machine.Timer, asked: int) -> machine.Timer:
    for number in _PREFERRED:
        try:
            timer = machine.Timer(number)
        except ValueError:
            continue
        if timer is not ours and timer not in _taken:
            return timer
    raise ValueError("Timer(%d) is the last free timer, and chargesup needs one" % asked)


class Timer(machine.Timer):
    def __new__(cls, *arguments: "Any", **named: "Any") -> "Any":
        if cls is not Timer:  # the program's own subclass
            return object.__new__(cls)
        _claim(arguments[0] if arguments else -1)
        return machine.Timer(*arguments, **named)  # the port's own object, as callbacks get it

    def __init__(self, number: int, **named: "Any") -> None:
        _claim(number)
        super().__init__(number, **named)
