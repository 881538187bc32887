"""`chg.sleep()`: sleeps as deeply as supervision allows. docs/programs.md has the reasons."""

from time import sleep_ms, ticks_diff, ticks_ms

from micropython import const

from ..patterns import TICK_MS
from .arguments import number

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..supervisor import Supervisor

_SLICE_MS = const(4000)  # the watchdog counts through an rp2's sleep, and allows 5 s
_LONGEST_S = const(366 * 86_400)


def sleep(supervisor: "Supervisor", seconds: "Any") -> None:
    if not 0 <= number("seconds", seconds) <= _LONGEST_S:
        raise ValueError(f"seconds must be 0 to {_LONGEST_S}, not {seconds}")
    timer = supervisor.timer
    if supervisor.telling or not timer:
        raise OSError("chg.sleep() cannot be used inside on_change")
    left_ms, since = round(seconds * 1000), ticks_ms()
    try:
        timer.deinit()  # it would end each of an rp2's sleeps, and an ESP32's stands still in them
        _doze(supervisor, True)
        while left_ms > 0:
            _one_slice(supervisor, left_ms)
            for _ in supervisor.channels:
                supervisor.tick()
            supervisor.watchdog.feed_program()
            now = ticks_ms()
            left_ms, since = left_ms - ticks_diff(now, since), now
    finally:
        supervisor.timer = None
        supervisor.use_timer(timer)
        _doze(supervisor, False)


def _doze(supervisor: "Supervisor", dozing: bool) -> None:
    for channel in supervisor.channels:
        channel.policy.dozing = dozing
        channel.wake()
    if dozing:
        supervisor.apply_all()


def _one_slice(supervisor: "Supervisor", left_ms: int) -> None:
    supervisor.watchdog.feed_program()
    supervisor.watchdog.feed()
    ms = _SLICE_MS
    for channel in supervisor.channels:
        tracker = channel.tracker
        if tracker.supply.powered and channel.output.ma:
            # Current can flow. Light sleep would freeze a PWM, and lose an ESP32's edges.
            sleep_ms(min(left_ms, TICK_MS))
            return
        if tracker.presence.probing or (
            tracker.supply.powered and channel.protection.faults.watching
        ):
            ms = TICK_MS
    began = ticks_ms()
    supervisor.lightsleep(min(left_ms, ms))
    # Any interrupt ends an rp2's, and Wi-Fi keeps it from starting.
    sleep_ms(max(0, min(left_ms, TICK_MS) - ticks_diff(ticks_ms(), began)))
