"""Rules that find a broken wire, from what the pins and the readings say of each other."""

from micropython import const

from ..patterns import CHRG, DONE, NONE, TICK_MS
from .faults import CANNOT_STOP, CHRG_STUCK, DONE_STUCK, STATUS_INVALID, STATUS_OPEN, VIN_OPEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..decoder import Decoder
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors
    from ..track.tracker import Tracker
    from .faults import Faults

_PIN_FAULTS = ((CHRG, CHRG_STUCK), (DONE, DONE_STUCK))
_NO_CHIP_RUNS_MV = const(1500)
_NEAR_THE_CELL_PCT = const(85)
_RISEN_PERMILLE = const(8)  # no cell does that with no input
_LEAST_DROP_PARTS = const(512)  # of the cell's voltage: what any charge current raises it by
_GLITCH_DROPS = const(4)  # a rise of more than so many, at a stop, means that a reading was wrong
_QUIET_MV = const(6)  # of noise
_DROP_MS = const(700)  # a voltage that has not dropped by now was never raised by a current
_CURRENT_GONE_MS = const(500)
_PINS_LET_GO_MS = const(600)  # on top of the time that it takes to decode
_CAPACITOR_LETS_GO_MS = const(12_000)
_PATTERN_MS = const(6000)  # the slowest has been recognised by now
# How long each sign must last.
_VIN_OPEN_MS = const(4500)
_VIN_NEAR_MS = const(60_000)
_CANNOT_STOP_MS = const(1400)
_STUCK_MS = const(1900)
_FULL_TOO_LOW_MS = const(3800)
_UNANNOUNCED_MS = const(8500)
_QUIET_PINS_MS = const(9600)
_CUT_PINS_MS = const(600_000)  # with the input cut, only trying again shows whether they are sound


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
        self._cuts_input = figures["cuts_input"]
        self._ceiling_ma = figures["ceiling_ma"]
        steady = figures["chip"]["steady"]
        lag_ms = _CAPACITOR_LETS_GO_MS if figures["status_capacitor"] else _PINS_LET_GO_MS
        self._release_ms: int = steady[NONE][1] + lag_ms
        self._blinks_to_charge: bool = steady[CHRG][0] != "charging"
        self._awaiting_drop = False
        self._pin_sags = self._cuts_input and figures["chip"]["status_sags"]
        self._quiet_mv = figures["float_mv"]
        self._stayed_up = not self._pin_sags  # the voltage did not drop at the stop
        self._unplugged_mv = self._tried_ms = 0
        self._unannounced_ms = 0

    def judge(self, dt: int, stop_wanted: bool) -> bool:
        """Returns whether current is flowing against our will."""
        flowing = self._sensors.current.flows()
        self.input_sensor(flowing)
        unstoppable = self.control_line(flowing) if self._can_stop else self.no_control(stop_wanted)
        if not self._tracker.supply.powered:
            pass  # the pins say nothing
        elif self._tracker.drive_ma:
            self.running_pins(dt, flowing)
        elif not unstoppable:
            self.stopped_pins()
        return unstoppable

    def can_see_a_stop(self) -> bool:
        """A meter cannot, while a load takes all of the current."""
        return self._sensors.current.ma is None or self._sensors.current.flows()

    def verdict_ms(self) -> int:
        """After a stop, a chip that runs on has shown it by now."""
        return _DROP_MS + (
            self._release_ms if self._sensors.current.ma is None else _CURRENT_GONE_MS
        )

    def stop_again(self) -> None:
        """A second line has just been told to stop the chip, and gets its own time for that."""
        self._tried_ms = self._tracker.held_ms
        self._quiet_mv, self._awaiting_drop = self._sensors.vbat_latest_mv, True
        self._stayed_up = False

    def input_sensor(self, flowing: bool) -> None:
        """A cell that charges with no input means that the input is not being measured."""
        tracker, sensors = self._tracker, self._sensors
        if tracker.supply.powered:
            self._unplugged_mv = sensors.vbat_sure_mv
            if self._faults.active:
                self._faults.absolve(VIN_OPEN)
            return
        self._unplugged_mv = self._unplugged_mv or sensors.vbat_sure_mv
        if (
            sensors.current.ma is None
            and sensors.measures_vin
            and sensors.vin_now_mv < _NO_CHIP_RUNS_MV
        ):
            # A steady low may be a pin that sags. A blink cannot be, nor can a cell that rises.
            risen = sensors.vbat_sure_mv * 1000 > self._unplugged_mv * (1000 + _RISEN_PERMILLE)
            flowing = self._decoder.signal == "charging" and (self._blinks_to_charge or risen)
        vin_mv = sensors.vin_mv or 0
        if flowing and vin_mv <= sensors.vbat_mv:  # above it, the chip's lockout is just a low one
            # An input just under the cell may be a noisy reading that is catching up with the sun.
            near = vin_mv * 100 > sensors.vbat_mv * _NEAR_THE_CELL_PCT
            self._faults.suspect(VIN_OPEN, _VIN_NEAR_MS if near else _VIN_OPEN_MS)

    def no_control(self, stop_wanted: bool) -> bool:
        """A board that only monitors can but warn."""
        unstoppable = stop_wanted and self._tracker.phase is not None
        if unstoppable:
            self._faults.suspect(CANNOT_STOP, _CANNOT_STOP_MS)
        else:
            self._faults.absolve(CANNOT_STOP)
        return unstoppable

    def control_line(self, flowing: bool) -> bool:
        """A stopped chip passes no current and lets go of its pins."""
        tracker, sensors, decoder = self._tracker, self._sensors, self._decoder
        vbat = sensors.vbat_mv
        if tracker.drive_ma:
            self._quiet_mv, self._awaiting_drop = sensors.vbat_latest_mv, self._would_drop()
            self._tried_ms, self._stayed_up = 0, False
            return False
        stopped_ms = tracker.held_ms - self._tried_ms
        drop_mv = vbat // _LEAST_DROP_PARTS + sensors.vbat_noise_mv
        if self._awaiting_drop:
            if stopped_ms > _DROP_MS:
                self._awaiting_drop = False
                rise_mv = sensors.vbat_now_mv - self._quiet_mv  # the steady value may be stale
                self._stayed_up = -drop_mv <= rise_mv <= _GLITCH_DROPS * drop_mv
                self._quiet_mv = vbat
        elif decoder.state == NONE and decoder.signal == "idle":
            self._quiet_mv, self._stayed_up = vbat, False
        elif vbat < self._quiet_mv:
            self._quiet_mv = vbat
        current = sensors.current
        if current.ma is not None:
            # The steady value can lag a second behind a stop, which is longer than a trial waits.
            unstoppable = (
                flowing and current.now_ma > current.flowing_ma and stopped_ms > _CURRENT_GONE_MS
            )
        else:
            says_so = decoder.signal == "charging" and stopped_ms > self._release_ms
            # A blink needs a running chip. A steady low may be a stuck pin, so ask the voltage.
            raised = self._blinks_to_charge or vbat > self._quiet_mv + drop_mv
            # Beside a pin that sags, a load that lets go would be enough for that.
            raised = self._stayed_up or (raised and not self._pin_sags)
            unstoppable = says_so and raised and tracker.supply.powered
        if unstoppable:
            self._faults.suspect(CANNOT_STOP, _CANNOT_STOP_MS)
        elif stopped_ms <= self._release_ms:
            self._faults.watch()
        return unstoppable

    def _would_drop(self) -> bool:
        """With the input cut, a low pin may only be sagging, so the voltage has to be clear."""
        tracker = self._tracker
        if not self._cuts_input:
            return tracker.phase is not None
        strong = tracker.phase == "cc" and not (tracker.supply.limit or tracker.plateau.near_float)
        return (
            strong
            and tracker.drive_ma == self._ceiling_ma
            and self._sensors.vbat_noise_mv < _QUIET_MV
        )

    def running_pins(self, dt: int, flowing: bool) -> None:
        tracker, faults, signal = self._tracker, self._faults, self._decoder.signal
        too_low = signal == "full" and self._sensors.vbat_sure_mv < tracker.full_floor_mv
        if signal == "unknown" and tracker.held_ms > _PATTERN_MS:
            faults.suspect(STATUS_INVALID, _STUCK_MS)
        elif too_low and not tracker.boost and not tracker.presence.absent:
            faults.suspect(STATUS_INVALID, _FULL_TOO_LOW_MS)
        elif not self._can_stop:
            faults.absolve(STATUS_INVALID)
        # A stop does not start this again, or glitches could put it off for ever.
        unannounced = signal == "idle" and self._decoder.state == NONE and not tracker.holding()
        if unannounced and flowing:
            self._unannounced_ms += min(dt, TICK_MS)
            faults.watch()
        elif not unannounced or tracker.held_ms > _PATTERN_MS:
            self._unannounced_ms = 0
        if self._unannounced_ms > _UNANNOUNCED_MS:
            self._unannounced_ms = 0
            faults.suspect(STATUS_OPEN, 0)

    def stopped_pins(self) -> None:
        """Stopping the chip shows which pin is at fault: the one that stays low."""
        decoder, faults = self._decoder, self._faults
        if self._tracker.held_ms < self._release_ms or not decoder.settled:
            return
        if self._cuts_input and decoder.state != NONE:  # a pin may sag with no input
            faults.absolve(STATUS_INVALID, _CUT_PINS_MS)
            return
        for pin, fault in _PIN_FAULTS:
            if decoder.state & pin:
                faults.suspect(fault, _STUCK_MS)
                if faults.active & fault:
                    faults.absolve(STATUS_INVALID, 0)
            else:
                faults.absolve(fault)
        if decoder.state == NONE:
            faults.absolve(STATUS_INVALID, _QUIET_PINS_MS)
