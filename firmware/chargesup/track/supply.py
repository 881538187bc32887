"""Whether there is an input, and whether it or the chip's own heat lowers the current."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from ..sense.sensors import Sensors

_POWERED_HYSTERESIS_MV = const(100)
_BELOW_CELL_PERMILLE = const(16)  # two dividers may differ by this, so only less is no input
_REGULATION_PERMILLE = const(5)  # how closely a chip holds its input
_ROOM_DC = const(250)  # where no thermistor says
_LOWERED_PCT = const(95)  # of the current that is set; a bound under this is worth a reason
_MEASURED_LOW_PCT = const(87)  # and a measurement under this is beyond the chip's tolerance
# For a chip that backs off when its input sags from unloaded, as shares of the sag that it is set to.
_BACKS_OFF_PCT = const(75)
_MAY_BACK_OFF_PCT = const(25)  # a panel recovers far after each cut
_UNLOADED_MS = const(200)  # a shorter stop, as between two commands, does not let the input rise
_USB_MV = const(5000)  # stands in for the unloaded input, until the chip has been stopped


class Supply:
    def __init__(self, figures: "ChannelFigures", sensors: "Sensors") -> None:
        self._sensors = sensors
        chip = figures["chip"]
        self._uvlo_mv, self._steps_up, self._sag_mv = (
            chip["uvlo_mv"],
            chip["steps_up"],
            chip["sag_mv"],
        )
        self.weak_below_mv, self._switch_mohm = chip["weak_below_mv"], chip["switch_mohm"]
        self._diode_mv, self._headroom_mv = chip["diode_mv"], chip["headroom_mv"]
        self._theta, self._die_dc = chip["theta"], chip["die_dc"]
        self._unloaded_mv = _USB_MV
        self.powered = True
        self.limit: "str | None" = None  # what lowers the current: "weak_input" or "hot_chip"
        self.unsure = False  # the input may be lowering it, by an amount that nothing shows
        self.most_ma = 0  # what the chip can give, if the cell takes it

    def follow(self, stopped_ms: int) -> None:
        """Is there an input? An unplugged chip's status pin can sag low, so only `vin` tells."""
        sensors = self._sensors
        vin = sensors.vin_mv
        if vin is None:
            return
        floor = self._uvlo_mv * (1000 - sensors.vin_error_permille) // 1000
        if not self._steps_up:
            floor = max(floor, sensors.vbat_sure_mv * (1000 - _BELOW_CELL_PERMILLE) // 1000)
        self.powered = vin > (floor - _POWERED_HYSTERESIS_MV if self.powered else floor)
        if not self.powered or (stopped_ms > _UNLOADED_MS and not sensors.vin_jumping):
            self._unloaded_mv = vin if self.powered else _USB_MV
        self._unloaded_mv = max(self._unloaded_mv, vin)

    def gives_unknown_ma(self) -> bool:
        """The input is lowering the current, by an amount that nothing shows."""
        return self.unsure and self.limit is not None

    def bound(self, wanted_ma: int) -> None:
        """`wanted_ma` is what the chip would give from a perfect input, or 0 if it is idle."""
        sensors = self._sensors
        vin = sensors.vin_mv
        self.limit, self.unsure, self.most_ma = None, False, wanted_ma
        # A meter sees the current less a load, so only a high reading says anything.
        measured_in_full = (sensors.current.ma or 0) * 100 > wanted_ma * _MEASURED_LOW_PCT > 0
        if vin is None or not self.powered or measured_in_full:
            return
        sag_pct = (self._unloaded_mv - vin) * 100 // self._sag_mv if self._sag_mv else 0
        if sag_pct > _BACKS_OFF_PCT or self._is_held_down(vin, wanted_ma):
            self.limit = "weak_input"
        self.unsure = self.limit is not None or sag_pct > _MAY_BACK_OFF_PCT
        if wanted_ma and not self._steps_up:
            self._bound_by_drop(max(1, vin - sensors.vbat_mv), wanted_ma)

    def _is_held_down(self, vin: int, wanted_ma: int) -> bool:
        """The chip is lowering its current to keep its input up."""
        sensors = self._sensors
        held_mv = self.weak_below_mv * (1000 + _REGULATION_PERMILLE + sensors.vin_error_permille)
        least_drop_mv = self._diode_mv if wanted_ma else self._headroom_mv
        return vin * 1000 < held_mv or (least_drop_mv > 0 and vin - sensors.vbat_mv < least_drop_mv)

    def _bound_by_drop(self, drop_mv: int, wanted_ma: int) -> None:
        """The voltage across the chip must drive the current through it, and must not cook it."""
        temp, measured = self._sensors.temp_dc, self._sensors.current.chip_ma
        passes_ma = cool_ma = drop_mv * 1000 // self._switch_mohm
        if self._theta:
            rise_dc = max(0, self._die_dc - (_ROOM_DC if temp is None else temp))
            cool_ma = rise_dc * 100_000 // (self._theta * drop_mv)
        self.most_ma = most_ma = min(wanted_ma, passes_ma, cool_ma)
        # A current that is measured to be well under the bound has another cause: the taper.
        at_the_bound = measured is None or measured * 100 > most_ma * _MEASURED_LOW_PCT
        if not self.limit and at_the_bound and most_ma * 100 < wanted_ma * _LOWERED_PCT:
            self.limit = "hot_chip" if cool_ma < passes_ma else "weak_input"
