"""What the chip is doing, settled from its signal, the readings and their history."""

from micropython import const

from .presence import LONG_AGO_MS, Presence

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .figures import ChannelFigures
    from .sensors import Sensors

_HOLDING_MS = const(4000)  # by now a chip that was going to blink has done so
_RECHARGE_MS = const(30_000)  # anything shorter is chatter at the end of a charge
_WEAK_MS = const(5000)
_RECOVERED_MS = const(120_000)  # a gap in the clouds is not worth an event


class Tracker:
    def __init__(self, figures: "ChannelFigures", sensors: "Sensors") -> None:
        chip = figures["chip"]
        self.boost = figures["boost"]
        self.shown = "unknown"
        self.drive_ma = 0
        self.presence = Presence(
            sensors, self, figures["limits"]["dead_mv"], figures["control_pin"] is not None
        )
        self._sensors = sensors
        self._ceiling_ma: int = figures["ceiling_ma"]
        self.float_mv: int = figures["float_mv"]
        self.precharge_mv: int = figures["precharge_mv"]
        self._trickle_mv: int = chip["trickle_mv"]
        self._trickle_pct: int = chip["trickle_pct"]
        self._lowest_full_mv: int = chip["lowest_full_mv"]
        self._uvlo_mv: int = chip["uvlo_mv"]
        self._regulated_mv: int = chip["weak_below_mv"]
        self._headroom_mv: int = chip["headroom_mv"]
        self._switch_mohm: int = chip["switch_mohm"]
        self._steps_up: bool = chip["steps_up"]
        self._taper_ms: int = figures["cell"]["taper_s"] * 1000
        # In constant current, 2.5% of the capacity carries a cell across the RP2040's widest code.
        self._plateau_mas: int = figures["cell"]["capacity_mah"] * 90
        self.when_full: str = chip["when_full"]
        self.trust(figures["adc_error_permille"])

        self.signal = "unknown"
        self.running = False  # the control line lets the chip run
        self.held_ms = 0  # since `running` last changed
        self.ready_ms = 0  # since the chip has had both permission and a good input
        self.powered = True
        self.starved = False  # the input is limiting the current at this moment
        self.weak = False  # the same, steadied for people
        self.charging = False
        self.tapering = False
        self.full = False
        self.phase: "str | None" = None
        self.current_ma: "int | None" = 0  # measured where there is a sensor, else estimated
        self.plateau_mv = 0
        self._weak_ms = self._again_ms = self._full_mv = self._flat_mas = self._slow_ms = 0
        self._sagged = False
        self._taper_ua = 0

    def trust(self, error_permille: int) -> None:
        """Widen the voltage bands by what the ADC may be off."""
        self.error_permille = error_permille
        low = 1000 - error_permille
        self.full_floor_mv = self._lowest_full_mv * low // 1000
        self._band_mv = self.float_mv * (low - 15) // 1000
        self._dead_input_mv = self._uvlo_mv * low // 1000
        self._weak_mv = self._regulated_mv * (1005 + error_permille) // 1000

    def holding(self) -> bool:
        """A chip that folds back holds a full cell in silence, with its current limit released."""
        near_full = self._sensors.vbat_mv >= self.full_floor_mv
        return self.when_full == "folds_back" and near_full and not self.charging

    def update(self, dt: int, signal: str, drive_ma: int) -> None:
        presence = self.presence
        if self.error_permille != self._sensors.error_permille:
            self.trust(self._sensors.error_permille)
        self.drive_ma = drive_ma
        self._follow_drive(dt, drive_ma)
        if self.boost:
            presence.probing = False
        else:
            presence.update(dt, signal)
        if presence.veil_ms <= 0 or signal != "idle":
            self.shown = signal
        if not presence.probing or presence.veil_ms <= 0:
            self._follow(dt, self.shown, drive_ma, presence.confirmed)

    def _follow_drive(self, dt: int, drive_ma: int) -> None:
        if (drive_ma > 0) != self.running:
            self.running = drive_ma > 0
            self.held_ms = 0
        elif self.held_ms < LONG_AGO_MS:
            self.held_ms += dt

    def _follow(self, dt: int, signal: str, drive_ma: int, cell_confirmed: bool) -> None:
        sensors = self._sensors
        vbat, measured = sensors.vbat_mv, sensors.ibat_ma
        self.signal = signal
        if sensors.vin_mv is not None:
            self._follow_input(dt, sensors.vin_mv, vbat, drive_ma)
        live = drive_ma > 0 and self.powered
        if not live or self.starved:
            self.ready_ms = 0
        elif self.ready_ms < LONG_AGO_MS:
            self.ready_ms += dt
        self.charging = live and signal == "charging"

        if self.full:
            self._leave_full(dt, vbat)
        elif not self.charging and live and cell_confirmed and vbat >= self.full_floor_mv:
            silent = signal == "idle" and self.when_full == "folds_back"
            holding = silent and sensors.vin_mv is not None and self.ready_ms > _HOLDING_MS
            # With a cell confirmed, the no-battery blink is the chip's chatter near the end.
            if holding or signal == "full" or signal == "no_battery":
                self.full = True
                self._full_mv, self._again_ms = vbat, 0
                self._sagged = False

        if not self.charging:
            self.phase = None
            self.current_ma = measured or 0
            if self.tapering and vbat < self._band_mv:
                self.tapering = False
            return
        self._slow_ms += dt
        if self._slow_ms >= 1000 or self.phase is None:
            self._follow_taper(self._slow_ms, vbat, drive_ma)
            self._slow_ms = 0
        # The precharge threshold has 0.8% of hysteresis, so that noise makes no events.
        margin = vbat >> 7 if self.phase == "cc" else 0
        low = vbat + margin < self.precharge_mv
        self.phase = "precharge" if low else "cv" if self.tapering else "cc"
        if measured is not None:
            self.current_ma = measured
        elif self.starved:
            self.current_ma = None
        elif self.tapering:
            self.current_ma = self._taper_ua // 1000
        elif vbat < self._trickle_mv:
            self.current_ma = drive_ma * self._trickle_pct // 100
        else:
            self.current_ma = drive_ma

    def _follow_input(self, dt: int, vin: int, vbat: int, drive_ma: int) -> None:
        # An unplugged chip's status pin can sag low, so only the reading tells of the input.
        floor = self._dead_input_mv
        if not self._steps_up and vbat - (vbat >> 6) > floor:
            floor = vbat - (vbat >> 6)
        self.powered = vin > (floor - 100 if self.powered else floor)

        measured = self._sensors.ibat_ma
        starved = vin < self._weak_mv
        if not starved and not self._steps_up:
            drop = 60 + (drive_ma if measured is None else measured) * self._switch_mohm // 1000
            # Near the float a small margin is no sign of dropout, as the current may have tapered.
            starved = vin - vbat < self._headroom_mv or (vin - vbat < drop and vbat < self._band_mv)
        if starved and measured and measured * 8 > drive_ma * 7:
            starved = False
        self.starved = starved
        if starved == self.weak:
            self._weak_ms = 0
        else:
            self._weak_ms += dt
            if self._weak_ms > (_WEAK_MS if starved else _RECOVERED_MS) or not self.charging:
                self.weak = starved

    def _leave_full(self, dt: int, vbat: int) -> None:
        if vbat < self._full_mv - (self._full_mv >> 6):
            self._sagged = True
        self._again_ms = self._again_ms + dt if self.charging else 0
        recharging = self._again_ms > (0 if self._sagged else _RECHARGE_MS)
        if recharging or not self.powered or vbat < self.full_floor_mv:
            self.full = False
            self.tapering = self.tapering and not self._sagged

    def _follow_taper(self, dt: int, vbat: int, drive_ma: int) -> None:
        """Constant voltage shows as a voltage that has stopped rising, near the float.

        The voltage alone cannot tell: an uncalibrated ADC is over 100 mV unsure of it.
        """
        if self.starved:
            return
        step_mv = (self.float_mv >> 10) + 1
        rise = vbat - self.plateau_mv
        if vbat < self._band_mv or not -8 * step_mv < rise < (3 if self.tapering else 1) * step_mv:
            self.tapering = False
            self.plateau_mv = vbat
            self._flat_mas = 0
        elif self.tapering:
            self._taper_ua -= self._taper_ua // (self._taper_ms // max(dt, 1) + 1)
            self._taper_ua = min(max(self._taper_ua, drive_ma * 80), drive_ma * 1000)
        else:
            self._flat_mas += (drive_ma * dt + 500) // 1000
            measured = self._sensors.ibat_ma
            if measured is None:
                self.tapering = self._flat_mas >= self._plateau_mas
            else:
                self.tapering = (
                    self._flat_mas * 6 >= self._plateau_mas and measured * 8 < drive_ma * 7
                )
            self._taper_ua = drive_ma * 750  # it has been falling while the plateau was timed
