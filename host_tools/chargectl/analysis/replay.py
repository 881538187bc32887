"""Feeds recorded readings to the firmware's own protection and gauge."""

from collections.abc import Callable
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

from ..board import Board, Channel
from ..board.figures import Config, channel_config
from ..board.interpreter import TICK_MS, firmware
from .logcsv import Row

_LONG_STEP_MS = 5000
_SMOOTH_WITHIN_MS = 900_000  # across a longer gap the current is held, not interpolated
_LONGEST_GAP_MS = 2 * 86_400_000
_NOT_FAULTS = ("cannot_stop",)  # a recording cannot be stopped


class _Recording:
    """Stands in for a channel's sensors, status pins and output."""

    def __init__(self, config: Config) -> None:
        self.ma = self.step_ma = self.ceiling_ma = self.lowest_ma = config["ceiling_ma"]
        self.can_stop = self.calibrated = self.jumping = self.vin_jumping = False
        self.decoder = SimpleNamespace(signal="idle", state=0, settled=True)
        self.inputs = {"ibat": None}
        self.pins: list[object] = []
        self.error_permille, self.vbat_per_10k = config["errors_permille"][0], 10000
        self.vin_error_permille, self.by_meter, self.measures_vin = self.error_permille, False, True
        self.vbat_mv = self.vbat_noise_mv = self.noise = 0
        self.current = firmware("sense.current").Current(config)
        self.current.settled_ms = _LONGEST_GAP_MS
        self.set_current(0)
        self.vbat_settled_ms = self.settled_ms = _LONGEST_GAP_MS  # a row is no glitch
        self.vin_mv: int | None = None
        self.temp_dc: int | None = None
        self.ntc_fault = self.vmid_mv = None
        self._config = config

    cell_mv = vbat_now_mv = vbat_latest_mv = vbat_sure_mv = latest = now = value = property(
        lambda self: self.vbat_mv
    )
    vin_now_mv = vin_raw_mv = property(lambda self: self.vin_mv)
    temp_raw_dc = property(lambda self: self.temp_dc)
    divider = property(lambda self: self)

    def set_current(self, ma: int) -> None:
        self.current.ma = self.current.now_ma = self.current.chip_ma = ma

    def flows(self, ma: int) -> bool:
        """Below C/200 a current is a meter's offset, or the tail of a finished charge."""
        return bool(ma * 200 > self._config["cell"]["capacity_mah"])

    def take(self, row: Row) -> None:
        ma = max(0, round(row["ibat_ma"] or 0))
        capacity, float_mv = self._config["cell"]["capacity_mah"], self._config["float_mv"]
        # What the chip's pins would have shown: a current that tapers off at the float is full.
        if self.flows(ma):
            self.decoder.signal = "charging"
        elif self.decoder.signal == "charging":
            tapered = self.current.ma * 8 <= capacity and self.vbat_mv > float_mv * 0.975
            self.decoder.signal = "full" if tapered else "idle"
        if self.decoder.signal == "full" and row["vbat_mv"] < float_mv * 0.96:
            self.decoder.signal = "idle"
        self.vbat_mv = round(row["vbat_mv"])
        self.set_current(ma)
        self.vin_mv = None if row["vin_mv"] is None else round(row["vin_mv"])
        self.temp_dc = None if row["temp_c"] is None else round(row["temp_c"] * 10)

    def sense(self, _dt: int) -> bool:
        return False

    def update(self, _dt: int, _no_current: bool) -> None:
        """`take` has done it."""

    def drive(self, _ma: int) -> None:
        """The past cannot be changed."""

    def poll(self) -> Any:
        return self.decoder.signal


def _view(channel: Any, row: Row) -> Row:
    """In `sim`'s columns. The recording is the truth here."""
    truth = {"true_" + key: row.get(key) for key in ("vbat_mv", "ibat_ma", "temp_c")}
    return {
        **firmware("readings").describe(channel),
        **truth,
        "true_soc_pct": row.get("true_soc_pct"),
    }


def replay(
    rows: list[Row], board: Board, spec: Channel, write: Callable[[Row], object] | None = None
) -> dict[str, Any]:
    """`write` is given the firmware's view at each row."""
    config = channel_config(board, spec)
    recording = _Recording(config)
    config.update(
        {"control_pin": None, "load_pin": None, "cuts_input": False, "shunt_mohm": 0, "meter": None}
    )
    config["sensors"].pop("vmid", None)
    config["cell"]["switch_mohm"] = 0
    config["chip"]["trickles_if_fb_open"] = False  # the recording's current may be another's
    config["chip"].update(
        {"when_full": "stops", "sag_mv": 0, "steady": (("idle", 0), ("charging", 0)), "blinks": ()}
    )
    config["sensors"]["temp"] = config["sensors"]["vbat"]
    tracker = firmware("tracker").Tracker(config, recording)
    gauge = firmware("gauge").Gauge(config, recording, tracker)
    charge = firmware("charge").Charge(config, recording, tracker)
    channel = firmware("channel").Channel(config, *[recording] * 3, tracker, gauge, charge)
    table = firmware("protection").FAULTS
    faults, active = [], 0
    stopped_s: float | None = None
    last = {**rows[-1], "time_s": rows[-1]["time_s"] + 4}  # time for the last row to be judged
    for row, following in pairwise([*rows, last]):
        recording.take(row)
        gap_ms = min(
            _LONGEST_GAP_MS, round(following["time_s"] * 1000) - round(row["time_s"] * 1000)
        )
        start_ma = recording.current.ma
        end_ma = max(0, following["ibat_ma"] or 0) if gap_ms <= _SMOOTH_WITHIN_MS else start_ma
        done_ms, told = 0, False
        while done_ms < gap_ms:
            watching = channel.protection.faults.watching and done_ms < _LONG_STEP_MS
            dt = min(
                gap_ms - done_ms, TICK_MS if watching or done_ms <= 2 * TICK_MS else _LONG_STEP_MS
            )
            recording.set_current(
                round(start_ma + (end_ma - start_ma) * (done_ms + dt / 2) / gap_ms)
            )
            if recording.flows(recording.current.ma):
                recording.decoder.signal = "charging"
            channel.tick(dt)
            new, active = (
                channel.protection.faults.active & ~active,
                channel.protection.faults.active,
            )
            # A fault dates from when it would have stopped the charge, before it was certain.
            now_s = round(row["time_s"] + done_ms // 1000, 3)
            stopped_s = now_s if stopped_s is None else stopped_s
            faults += [
                {
                    "time_s": stopped_s,
                    "health": health,
                    "reason": reason,
                }
                for bit, (reason, health, _) in enumerate(table if new else ())
                if new >> bit & 1 and reason not in _NOT_FAULTS
            ]
            if not channel.protection.faults.doubting:
                stopped_s = None
            done_ms += dt
            if write and not told and (done_ms > 2 * TICK_MS or done_ms == gap_ms):
                told = True
                write({"time_s": row["time_s"], "utc": row.get("utc"), **_view(channel, row)})
        recording.set_current(start_ma)
    return {
        "charged_mah": channel.gauge.total_mah,
        "final_soc_pct": channel.gauge.soc_pct,
        "faults": faults,
    }
