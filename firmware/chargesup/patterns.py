"""The terms in which a chip file describes its status pins."""

from micropython import const

# Each channel is served this often, so a signal is reported up to this long after its pattern
# is certain. It divides evenly among any number of channels up to five.
TICK_MS = const(240)

LONG_AGO_MS = const(
    700_000_000
)  # durations stop here, past every limit, so they stay small integers

# A pin state has one bit for each pin that is low, which is when its LED is on.
NONE = const(0)
CHRG = const(1)
DONE = const(2)
BOTH = const(3)

# The patterns of the TP4056 and its many relatives.
TP4056_FAMILY = (
    # The longest rest of the blink is 4 s on a clock 20% slow; done lets go for up to 0.5 s.
    (("idle", 900), ("charging", 900), ("full", 5100), ("unknown", 5100)),
    # The sheets' "F=1-4S" is a period. A small capacitor on BAT makes it as short as 50 ms.
    (("no_battery", DONE, BOTH, (7, 5100), (30, 5100)),),
)

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Ticks = Any  # from ticks_ms(): good for ticks_diff() and nothing else
    # Indexed by pin state: its signal, and how long it must last to be no part of a blink.
    Steady = tuple[tuple[str, int], ...]
    # signal; state between pulses; pins that may be low in a pulse; shortest and longest
    # pulse; shortest and longest period. A period of (0, 0) lets one pulse decide.
    Blink = tuple[str, int, int, tuple[int, int], tuple[int, int]]
