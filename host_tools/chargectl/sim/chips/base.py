"""What every charger does: regulate current and voltage, within its input and its heat."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ...board.types import Channel
    from .surroundings import Surroundings

CORNERS = ("min", "typ", "max")

# A pattern is (pins low in the pulse, its ms, pins low after it, period in ms or 0 for once),
# with 1 for chrg and 2 for done.
DARK = (0, 0, 0, 0)
CHARGING = (1, 0, 1, 0)
DONE = (2, 0, 2, 0)


def largest(amps: float, allows: "Callable[[Any, float], bool]", circuit: "Surroundings") -> float:
    low = 0.0
    for _ in range(14):
        middle = (low + amps) / 2
        if allows(circuit, middle):
            low = middle
        else:
            amps = middle
    return low


class Chip:
    # How the board's control line reaches the chip: "enable", "prog", "iref", or by its thermistor
    # pin: "ntc_low", "ntc_part" or "ntc_high".
    CONTROL = "enable"
    UNPOWERED = DARK  # its pins, with no input
    # The input's absolute maximum, or just past where the chip locks out by itself.
    HARMFUL_VIN_V: float
    locked_out = False  # the chip itself refuses an input that is, or has been, too high
    # Datasheet figures, which become attributes: one value, or (min, typ, max).
    FIGURES: "dict[str, Any]" = {}

    switch_ohm: float
    die_c: float
    theta: float  # junction to air, in C/W

    def __init__(self, spec: "Channel", corner: str) -> None:
        for name, value in self.FIGURES.items():
            setattr(self, name, value[CORNERS.index(corner)] if isinstance(value, tuple) else value)
        self.amps = 0.0
        self.mode = "off"  # or trickle, cc, cv, input, thermal, ...
        self.pattern = DARK
        self.runaway = False  # a failed regulator: it stays in CC past the float
        self.feedback_open = False  # on a chip that has such a pin
        self.bare_v = (0.0, 0.0)  # with no cell, BAT falls from one to the other in each period
        self.next_step_ms = 500

    def step(self, dt: float, circuit: "Surroundings") -> None:
        raise NotImplementedError

    def set_pin_v(self, circuit: "Surroundings") -> float:
        return 0.0

    def input_amps(self, circuit: "Surroundings", amps: float) -> float:
        return amps

    def input_allows(self, circuit: "Surroundings", amps: float) -> bool:
        return circuit.feed.volts(amps) >= circuit.emf + amps * (circuit.ohm + self.switch_ohm)

    def die_allows(self, circuit: "Surroundings", amps: float) -> bool:
        drop = circuit.feed.volts(amps) - circuit.emf - amps * circuit.ohm
        return circuit.ambient_c + drop * amps * self.theta <= self.die_c

    def stop(self, pattern: "tuple[int, int, int, int]" = DARK) -> None:
        self.amps, self.mode, self.pattern = 0.0, "off", pattern
        self.bare_v = (0.0, 0.0)

    def regulate(
        self, circuit: "Surroundings", amps: float, float_v: float, mode: str = "cc"
    ) -> None:
        if circuit.emf + amps * circuit.ohm > float_v and not self.runaway:
            amps, mode = max(0.0, (float_v - circuit.emf) / circuit.ohm), "cv"
        if amps and not self.input_allows(circuit, amps):
            amps, mode = largest(amps, self.input_allows, circuit), "input"
        if amps and not self.die_allows(circuit, amps):
            amps, mode = largest(amps, self.die_allows, circuit), "thermal"
        self.amps, self.mode = amps, mode
