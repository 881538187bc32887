"""The input, and the bounds that it and the chip's own heat put on the current."""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .figures import ChannelFigures
    from .sag import Sag
    from .sensors import Sensors

_POWERED_HYSTERESIS_MV = const(100)
_BELOW_CELL_PERMILLE = const(16)  # two dividers may differ by this, so only less is no input
_REGULATION_PERMILLE = const(5)  # how closely a chip holds its input
_DROP_ERROR_MV = const(60)  # of the difference of two readings
_SWITCH_MAX_PCT = const(125)  # of its typical resistance, when it is hot
_ROOM_DC = const(250)  # where no thermistor says
_LOWERED_PCT = const(95)  # of the current that is set; an estimate under this is worth a reason
_MEASURED_LOW_PCT = const(87)  # and a measurement under this is beyond the chip's tolerance
_UNSEEN_PARTS = const(3)  # an input that cannot be judged gives a third of the current, at least


class Supply:
    def __init__(self, figures: "ChannelFigures", sensors: "Sensors") -> None:
        self._sensors = sensors
        self._chip = figures["chip"]
        self._sag: "Sag | None" = None
        if self._chip["sag_mv"] and "vin" in figures["sensors"]:
            from .sag import Sag

            self._sag = Sag(self._chip["sag_mv"], self._chip["weak_below_mv"], sensors)
        self.powered = True
        self._was_weak = False
        self.limit: "str | None" = None  # what lowers the current: "weak_input" or "hot_chip"
        # The current that the chip can give, if the cell takes it.
        self.most_ma = self.likely_ma = self.least_ma = 0  # likely is 0 if nothing tells

    def follow(self, dt: int, drive_ma: int) -> None:
        """Is there an input? An unplugged chip's status pin can sag low, so only `vin` tells."""
        sensors = self._sensors
        if sensors.vin_mv is None:
            return
        floor = self._chip["uvlo_mv"] * (1000 - sensors.vin_error_permille) // 1000
        if not self._chip["steps_up"]:
            floor = max(floor, sensors.vbat_sure_mv * (1000 - _BELOW_CELL_PERMILLE) // 1000)
        self.powered = sensors.vin_mv > (floor - _POWERED_HYSTERESIS_MV if self.powered else floor)
        if self._sag:
            self._sag.follow(dt, sensors.vin_mv if self.powered else 0, drive_ma)

    def wants_rest(self) -> bool:
        """A moment with no current would show what the input is unloaded."""
        return self._sag is not None and self.powered and not self._sag.unloaded_mv

    def bound(self, wanted_ma: int, near_float: bool) -> None:
        """`wanted_ma` is what the chip would give from a perfect input, or 0 if it is idle."""
        sensors, chip = self._sensors, self._chip
        vin, measured = sensors.vin_mv, sensors.chip_ma
        self._was_weak, self.limit = self.limit == "weak_input", None
        self.most_ma = self.likely_ma = self.least_ma = wanted_ma
        # A meter sees the current less a load, so only a high reading of its says anything.
        if not self.powered or (sensors.ibat_ma or 0) * 100 > wanted_ma * _MEASURED_LOW_PCT > 0:
            return
        if vin is None:
            self.least_ma = wanted_ma // _UNSEEN_PARTS
        elif self._is_held_down(vin, wanted_ma):
            self.limit, self.likely_ma, self.least_ma = "weak_input", 0, 0
        elif self._sag and self._sag.may_back_off:
            self.least_ma = wanted_ma // _UNSEEN_PARTS
        if vin is not None and wanted_ma and not chip["steps_up"]:
            self._bound_by_drop(max(1, vin - sensors.vbat_mv), wanted_ma, near_float)
        # Near the float, a low measurement with no other cause is the taper.
        if measured is not None and (self.limit or not near_float):
            self.most_ma = self.likely_ma = self.least_ma = min(measured, wanted_ma)
        elif measured is not None:
            self.most_ma = self.likely_ma = self.least_ma = wanted_ma

    def _is_held_down(self, vin: int, wanted_ma: int) -> bool:
        """The chip is lowering its current to keep its input up, by an amount that nothing shows."""
        chip, sensors = self._chip, self._sensors
        held_mv = chip["weak_below_mv"] * (1000 + _REGULATION_PERMILLE + sensors.vin_error_permille)
        if vin * 1000 < held_mv or (self._sag and self._sag.backs_off):
            return True
        least_drop_mv = chip["diode_mv"] if wanted_ma else chip["headroom_mv"]
        return least_drop_mv > 0 and vin - sensors.vbat_mv < least_drop_mv

    def _bound_by_drop(self, drop_mv: int, wanted_ma: int, near_float: bool) -> None:
        """The voltage across the chip must drive the current through it, and must not cook it."""
        chip, measured = self._chip, self._sensors.chip_ma
        passes_ma = drop_mv * 1000 // chip["switch_mohm"]
        surely_ma = (drop_mv - _DROP_ERROR_MV) * 100_000 // (chip["switch_mohm"] * _SWITCH_MAX_PCT)
        cool_ma = surely_cool_ma = wanted_ma
        if chip["theta"]:
            temp = self._sensors.temp_dc
            rise_dc = max(0, chip["die_dc"] - (_ROOM_DC if temp is None else temp))
            cool_ma = rise_dc * 100_000 // (chip["theta"][0] * drop_mv)
            surely_cool_ma = rise_dc * 100_000 // (chip["theta"][1] * drop_mv)
        if measured is not None:
            hot_ma = cool_ma if near_float else surely_cool_ma
            # Where a taper may be starting, only a clear case is called weak.
            clear_ma = passes_ma * _LOWERED_PCT // 100
            if measured > (clear_ma if near_float and not self._was_weak else surely_ma):
                self.limit = "weak_input"
            elif chip["theta"] and measured * 100 > hot_ma * _MEASURED_LOW_PCT:
                self.limit = self.limit or "hot_chip"
            return
        self.most_ma = most_ma = min(wanted_ma, passes_ma, cool_ma)
        self.likely_ma = min(self.likely_ma, most_ma)
        self.least_ma = max(0, min(self.least_ma, surely_ma, surely_cool_ma))
        if not self.limit and most_ma * 100 < wanted_ma * _LOWERED_PCT:
            self.limit = "hot_chip" if cool_ma < passes_ma else "weak_input"
