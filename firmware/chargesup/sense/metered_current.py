"""The cell's own current by a meter, beside whatever the ADC shows of the chip's."""

from micropython import const

from .current import Current

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from .meter import Meter

_NEWS_PARTS = const(8)  # of the ceiling: a difference of current that is worth a look


class MeteredCurrent(Current):
    def __init__(self, figures: "ChannelFigures", meter: "Meter", by_adc: Current) -> None:
        super().__init__(figures)
        self._meter = meter
        self._by_adc = by_adc
        self._over_current_ma = figures["limits"]["over_current_ma"]
        self._judged_ma = 0

    def sense(self) -> bool:
        """Takes the meter's latest reading. Returns whether that is no news."""
        meter = self._meter
        self.cell_ma = meter.ma if meter.working and not meter.saturated else None
        same = abs(meter.ma - self._judged_ma) * _NEWS_PARTS <= self._ceiling_ma
        return same and meter.ma <= self._over_current_ma

    def expect_step(self, step_ma: int) -> None:
        self._by_adc.expect_step(step_ma)

    def update(self, dt: int, no_current: bool) -> None:
        meter, by_adc = self._meter, self._by_adc
        by_adc.update(dt, no_current)
        self.ma = self.chip_ma = by_adc.ma
        self.now_ma, self.settled_ms = by_adc.now_ma, by_adc.settled_ms
        self._judged_ma = meter.ma
        # A set pin shows neither a wrong resistor nor a shorted chip.
        if meter.fresh and (
            self.ma is None or (meter.ma - self.ma) * _NEWS_PARTS > self._ceiling_ma
        ):
            self.ma = self.now_ma = max(0, meter.ma)
