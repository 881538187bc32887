"""The cell's own current by a meter, beside whatever the ADC shows of the chip's."""

from micropython import const

from .current import Current

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..figures import ChannelFigures
    from .meter import Meter
    from .trust import Trust

_NEWS_PARTS = const(8)  # of the ceiling: a difference of current that is worth a look


class MeteredCurrent(Current):
    trust: "Trust"

    def __init__(
        self, figures: "ChannelFigures", meter: "Meter", trust: "Trust", by_adc: Current
    ) -> None:
        super().__init__(figures)
        self._meter = meter
        self.trust = trust
        self._by_adc = by_adc
        self._over_current_ma = figures["limits"]["over_current_ma"]
        # In standby, a chip that gives the cell no more than this is only feeding the load.
        self._idle_ma = figures["backstop"]["forgiven_ma"] if figures["holds"] else None
        self.sound = False  # the meter works, and nothing has been found wrong with it
        self._believed = False
        self._judged_ma = 0

    def sense(self, disputed: bool, vbat_mv: int) -> bool:
        """Takes the meter's latest reading, and the divider's. Returns whether that is no news."""
        meter = self._meter
        self.sound = meter.working and not (disputed or self.trust.fault)
        self._believed = self.sound and self.trust.believes(vbat_mv)
        self.shown_ma = meter.ma if self.sound and not meter.saturated else None
        self.cell_ma = ma = self.shown_ma if self._believed else None
        self.feeds_cell = ma is None or self._idle_ma is None or ma > self._idle_ma
        same = abs(meter.ma - self._judged_ma) * _NEWS_PARTS <= self._ceiling_ma
        return same and (meter.ma <= self._over_current_ma or not self._believed)

    def expect_step(self, step_ma: int, running: bool) -> None:
        self._by_adc.expect_step(step_ma, running)
        self.trust.drives(running)

    def update(self, dt: int, no_current: bool) -> None:
        meter, by_adc = self._meter, self._by_adc
        by_adc.update(dt, no_current)
        self.ma = self.chip_ma = by_adc.ma
        self.now_ma, self.settled_ms = by_adc.now_ma, by_adc.settled_ms
        self._judged_ma = meter.ma
        # A set pin shows neither a wrong resistor nor a shorted chip.
        more = self.ma is None or (meter.ma - self.ma) * _NEWS_PARTS > self._ceiling_ma
        if meter.fresh and self._believed and more:
            self.ma = self.now_ma = max(0, meter.ma)
