"""For a chip that judges its input by how far that sags from unloaded.

Past a set sag, it cuts its current by a fifth and ramps up again. So the input is a sawtooth just
under that sag, whereas at full current it is steady, however low.

A panel is different: its unloaded voltage moves with the sun, and it recovers far after each cut.
It is known by having collapsed, as it does at dawn and under each cloud. From then on, only an
input that stays high gives the full current.
"""

from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .sensors import Sensors

_WINDOW_MS = const(30_000)  # several teeth of the saw
# Shares of the set sag.
_SAWING_FROM_PCT = const(70)
_COLLAPSED_PCT = const(115)
_RIPPLE_PCT = const(8)
_PANEL_SAWING_FROM_PCT = const(25)
_PANEL_AFTER_MS = const(60_000)  # of collapse; no glitch or bouncing plug lasts so long
_PANEL_KEPT_MS = const(600_000)  # of no input, which may be a dark cloud
_LOWEST_USB_MV = const(4750)
_TOOTH_PARTS = const(4)
_NOISE_HIDES_RIPPLE_MV = const(10)  # of the cell's reading, which shows how noisy the ADC is


class Sag:
    def __init__(self, sag_mv: int, weak_below_mv: int, sensors: "Sensors") -> None:
        self._sag_mv = sag_mv
        self._weak_below_mv = weak_below_mv
        self._sensors = sensors
        self.unloaded_mv = 0
        self.backs_off = self.may_back_off = self._ripples = False
        self._window_ms = self._high_mv = self._low_mv = 0
        self._collapsed_ms = self._panel_ms = 0

    def follow(self, dt: int, vin: int, drive_ma: int) -> None:
        """`vin` is 0 with no input."""
        if not vin or not drive_ma:
            self.unloaded_mv = vin
        latest = self._sensors.inputs["vin"].latest  # the steady value has the teeth averaged away
        if not self._window_ms:
            self._high_mv = self._low_mv = vin
        if abs(latest - vin) < self._sag_mv // _TOOTH_PARTS:  # and so no glitch
            self._high_mv, self._low_mv = max(self._high_mv, latest), min(self._low_mv, latest)
        self._window_ms += dt
        sag_pct = (self.unloaded_mv - vin) * 100 // self._sag_mv
        near = sag_pct > _SAWING_FROM_PCT
        if not near and self.unloaded_mv:  # with that unknown, the sawtooth alone has to tell
            self._window_ms, self._ripples = 0, False
        elif self._window_ms >= _WINDOW_MS:
            self._window_ms = 0
            self._ripples = (self._high_mv - self._low_mv) * 100 > self._sag_mv * _RIPPLE_PCT
        noisy = self._sensors.vbat_noise_mv > _NOISE_HIDES_RIPPLE_MV
        self.backs_off = (self._ripples and not noisy) or sag_pct > _COLLAPSED_PCT
        if not self.unloaded_mv and vin < _LOWEST_USB_MV:  # a chip that was never seen stopped
            self.backs_off = True
        self.may_back_off = (near and noisy) or not self.unloaded_mv
        self._follow_panel(dt, vin, sag_pct)

    def _follow_panel(self, dt: int, vin: int, sag_pct: int) -> None:
        collapsed = vin and (vin < self._weak_below_mv or sag_pct > _COLLAPSED_PCT)
        self._collapsed_ms = min(self._collapsed_ms + dt, _PANEL_AFTER_MS) if collapsed else 0
        if self._collapsed_ms == _PANEL_AFTER_MS:
            self._panel_ms = _PANEL_KEPT_MS
        elif not vin:
            self._panel_ms = max(0, self._panel_ms - dt)
        if self._panel_ms and (vin < _LOWEST_USB_MV or sag_pct > _PANEL_SAWING_FROM_PCT):
            self.backs_off = True
