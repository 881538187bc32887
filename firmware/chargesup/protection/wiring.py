"""Rules that find a broken wire, from what the pins and the readings say of each other."""

from micropython import const

from ..patterns import CHRG, DONE, NONE
from .faults import CANNOT_STOP, CHRG_STUCK, DONE_STUCK, STATUS_INVALID, STATUS_OPEN, VIN_OPEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..decoder import Decoder
    from ..figures import ChannelFigures
    from ..sensors import Sensors
    from ..tracker import Tracker
    from .faults import Faults

_PIN_FAULTS = ((CHRG, CHRG_STUCK), (DONE, DONE_STUCK))
_NO_CHIP_RUNS_MV = const(1500)
_LONGEST_FULL_MS = const(75_000)  # a 51.2 s end-of-charge light on a slow clock


class Wiring:
    def __init__(
        self,
        figures: "ChannelFigures",
        faults: "Faults",
        sensors: "Sensors",
        decoder: "Decoder",
        tracker: "Tracker",
    ) -> None:
        self._faults = faults
        self._sensors = sensors
        self._decoder = decoder
        self._tracker = tracker
        self._can_stop = figures["control_pin"] is not None
        self._ceiling_ma = figures["ceiling_ma"]
        steady = figures["chip"]["steady"]
        self._release_ms: int = steady[NONE][1] + (12_000 if figures["status_capacitor"] else 600)
        self._blinks_to_charge: bool = steady[CHRG][0] != "charging"
        self._awaiting_drop = False
        self._quiet_mv = self._unplugged_mv = self._full_ms = 0

    def judge(self, dt: int) -> bool:
        """Returns whether current is flowing against our will."""
        self.input_sensor()
        unstoppable = bool(self.control_line())
        self.stuck_pins(dt, unstoppable)
        return unstoppable

    def input_sensor(self) -> None:
        """A cell that charges with no input means that the input is not being measured."""
        tracker, sensors = self._tracker, self._sensors
        if tracker.powered:
            self._unplugged_mv = sensors.vbat_mv
            if self._faults.active:
                self._faults.absolve(VIN_OPEN)
        elif sensors.ibat_ma or (
            tracker.signal == "charging" and (sensors.vin_mv or 0) < _NO_CHIP_RUNS_MV
        ):
            rising = sensors.vbat_mv > self._unplugged_mv + (self._unplugged_mv >> 7)
            if sensors.ibat_ma or self._blinks_to_charge or (rising and sensors.ibat_ma is None):
                self._faults.suspect(VIN_OPEN, 6000)

    def control_line(self) -> bool:
        """A stopped chip passes no current and lets go of its pins."""
        tracker, sensors, decoder, faults = (
            self._tracker,
            self._sensors,
            self._decoder,
            self._faults,
        )
        vbat = sensors.vbat_mv
        step_mv = vbat >> 10  # the least by which a charge current raises a cell's voltage
        unstoppable = False
        if not self._can_stop:
            unstoppable = tracker.charging and faults.active & ~CANNOT_STOP != 0
            if unstoppable:
                faults.suspect(CANNOT_STOP, 1500)
            else:
                faults.absolve(CANNOT_STOP)
            return unstoppable
        if tracker.running:
            self._quiet_mv = sensors.vbat_now_mv
            self._awaiting_drop = tracker.charging
            return False
        if self._awaiting_drop:
            if tracker.held_ms > 700:  # a voltage that has not dropped by now is no quiet one
                self._awaiting_drop = False
                self._quiet_mv = vbat if sensors.vbat_now_mv < self._quiet_mv - 2 * step_mv else 0
        elif vbat < self._quiet_mv or (decoder.state == NONE and decoder.signal == "idle"):
            self._quiet_mv = vbat
        if sensors.ibat_ma is not None:
            unstoppable = tracker.held_ms > 500 and sensors.ibat_ma * 25 > self._ceiling_ma
        elif (
            tracker.powered and tracker.held_ms > self._release_ms and decoder.signal == "charging"
        ):
            # A blink needs a running chip. A steady low may be a stuck pin, so ask the voltage.
            unstoppable = self._blinks_to_charge or vbat > self._quiet_mv + 2 * step_mv
        if unstoppable:
            faults.suspect(CANNOT_STOP, 1500)
        return unstoppable

    def stuck_pins(self, dt: int, unstoppable: bool) -> None:
        tracker, decoder, faults = self._tracker, self._decoder, self._faults
        if not tracker.powered:
            return
        signal = decoder.signal
        if tracker.running:
            self._full_ms = self._full_ms + dt if signal == "full" and self._blinks_to_charge else 0
            too_low = signal == "full" and self._sensors.vbat_mv < tracker.full_floor_mv
            if (signal == "unknown" and tracker.held_ms > 6000) or self._full_ms > _LONGEST_FULL_MS:
                self._full_ms = min(self._full_ms, 2 * _LONGEST_FULL_MS)
                faults.suspect(STATUS_INVALID, 2000)
            elif too_low and not tracker.boost:
                faults.suspect(STATUS_INVALID, 4000)
            elif not self._can_stop:
                faults.absolve(STATUS_INVALID)
            unannounced = signal == "idle" and (self._sensors.ibat_ma or 0) * 25 > self._ceiling_ma
            if unannounced and not tracker.holding():
                faults.suspect(STATUS_OPEN, 10_000)
            return
        self._full_ms = 0
        # Stopping the chip shows which pin is at fault: the one that stays low.
        if tracker.held_ms < self._release_ms or not decoder.settled or unstoppable:
            return
        for pin, fault in _PIN_FAULTS:
            if decoder.state & pin:
                faults.suspect(fault, 2000)
                if faults.active & fault:
                    faults.absolve(STATUS_INVALID, 0)
            else:
                faults.absolve(fault)
        if decoder.state == NONE:
            faults.absolve(STATUS_INVALID, 10_000)
