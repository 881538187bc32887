"""The hardware watchdog, which only the supervisor feeds, and the program's own in software."""

from time import sleep_ms, ticks_add, ticks_diff, ticks_ms

from machine import WDT
from micropython import const

_LONGEST_PAUSE_MS = const(600_000)  # on a port with no limit of its own
_ANY_RP2_MS = const(8388)  # before 1.29, an RP2350 takes no more than an RP2040


class Watchdog:
    TIMEOUT_MS = 5000

    def __init__(self, max_ms: int) -> None:
        self._max_ms = max_ms
        self._program_ms = 0  # the timeout that the program asked for, if it has
        self._program_fed = ticks_ms()
        self._unfed_ms: "int | None" = None  # while the program sleeps: how long it had not fed

    def arm(self, relaxed: bool = False) -> None:
        """`relaxed` allows as long as the port does. It is for when the chargers are stopped."""
        timeout = (self._max_ms or _LONGEST_PAUSE_MS) if relaxed else self.TIMEOUT_MS
        try:
            self.feed_hardware = WDT(timeout=timeout).feed
        except ValueError:
            self.feed_hardware = WDT(timeout=min(timeout, _ANY_RP2_MS)).feed

    def feed(self) -> None:
        watched = self._program_ms and self._unfed_ms is None
        if watched and ticks_diff(ticks_ms(), self._program_fed) > self._program_ms:
            WDT(timeout=1)  # a true watchdog reset, as the program expects
            while True:  # were the program to sleep lightly now, an RP2040 would lock up
                sleep_ms(1)
        self.feed_hardware()

    def watch_program(self, timeout_ms: int) -> None:
        if not 0 < timeout_ms <= (self._max_ms or timeout_ms):
            raise ValueError("timeout out of range")
        self.feed_program()
        self._program_ms = timeout_ms

    def feed_program(self) -> None:
        self._program_fed = ticks_ms()

    def program_sleeps(self) -> None:
        """Its watchdog stands still meanwhile, as an ESP32's own does."""
        self._unfed_ms = ticks_diff(ticks_ms(), self._program_fed)

    def program_wakes(self) -> None:
        self._program_fed = ticks_add(ticks_ms(), -max(0, self._unfed_ms or 0))
        self._unfed_ms = None

    def forget_program(self) -> None:
        """chargectl has interrupted the program, which can therefore feed nothing."""
        self._program_ms = 0
