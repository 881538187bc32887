"""Every rule that can stop a charge for the cell's sake. Nothing overrides them.

`faults` declares the faults, and each other file here holds the rules on one subject.
docs/safety.md gives their thresholds and deadlines.
"""

from .faults import (
    CANNOT_STOP,
    CELL_SHORT,
    COLD,
    CV_TIMEOUT,
    FAULTS,
    HOT,
    OVER_VOLTAGE,
    Faults,
    mask,
    reasons,
)  # fmt: skip
from .timers import Timers
from .voltage import Voltage
from .wiring import Wiring

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..charge import Charge
    from ..decoder import Decoder
    from ..figures import ChannelFigures
    from ..sensors import Sensors
    from ..tracker import Tracker
    from .chip_blink import ChipBlink
    from .temperature import Temperature

__all__ = ("FAULTS", "Protection", "mask", "reasons")


class Protection:
    def __init__(
        self,
        figures: "ChannelFigures",
        sensors: "Sensors",
        decoder: "Decoder",
        tracker: "Tracker",
        charge: "Charge",
    ) -> None:
        self.faults = faults = Faults(figures["control_pin"] is not None)
        self.temperature: "Temperature | None" = None
        if "temp" in figures["sensors"]:
            from .temperature import Temperature

            self.temperature = Temperature(figures, faults, sensors)
        self.voltage = Voltage(figures, faults, sensors, decoder, tracker)
        self.wiring = Wiring(figures, faults, sensors, decoder, tracker)
        self.timers = Timers(figures, faults, sensors, tracker, charge)
        self._blink: "ChipBlink | None" = None
        if any(blink[0] == "fault" for blink in figures["chip"]["blinks"]):
            from .chip_blink import ChipBlink

            self._blink = ChipBlink(figures, faults, sensors, tracker, charge)
        self.allowed_ma = 0
        self.cool = False  # the cell is too cool for the full current
        self.unstoppable = False  # current is flowing against our will at this moment
        self.chip_says: "tuple[str, str, bool] | None" = None  # why the chip has stopped itself

    def judge(self, dt: int) -> int:
        """Returns the current that the cell may have."""
        self.faults.begin_tick(dt)
        ma = self.voltage.judge()
        if self.temperature:
            ma = self.temperature.judge(ma)
            self.cool = self.temperature.cool
        self.unstoppable = self.wiring.judge(dt)
        self.timers.judge()
        if self._blink:
            ma = self._blink.judge(dt, ma)
            self.chip_says = self._blink.cause
        self.allowed_ma = 0 if self.faults.active else ma
        return self.allowed_ma

    def persisting(self) -> int:
        """The latched faults whose cause is still there, and which therefore may not be cleared."""
        causes = (
            CANNOT_STOP * self.unstoppable
            | OVER_VOLTAGE * self.voltage.overcharged()
            | CELL_SHORT * self.voltage.dead()
        )
        return causes & self.faults.active & self.faults.latching

    def save(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        state["faults"] = reasons(self.faults.active)
        state["error"] = self.faults.error
        if self._blink:
            state["retries"] = self._blink.retries

    def restore(self, settings: "dict[str, Any]", state: "dict[str, Any]") -> None:
        # Temperature faults keep their hysteresis. The other passing ones are found afresh.
        kept = self.faults.latching | CV_TIMEOUT | (HOT | COLD if self.temperature else 0)
        self.faults.active |= mask(*state.get("faults", ())) & kept
        self.faults.error = state.get("error")
        if self._blink:
            self._blink.retries = state.get("retries", 0)
