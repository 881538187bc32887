"""Feeds recorded readings to the firmware's own protection and gauge."""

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
# A recording cannot be stopped, and the end of a long float is no fault.
_NOT_FAULTS = ("cannot_stop", "cv_timeout")


class _Recording:
    """Stands in for a channel's sensors, status pins and output."""

    def __init__(self, config: Config) -> None:
        self.ma = self.step_ma = self.ceiling_ma = self.lowest_ma = config["ceiling_ma"]
        self.can_stop = False
        self.decoder = SimpleNamespace(signal="idle", state=0, settled=True)
        self.ntc_fault = None
        self.calibrated = False
        self.error_permille = config["adc_error_permille"]
        self.vbat_mv = self.vbat_now_mv = self.ibat_ma = 0
        self.vin_mv: int | None = None
        self.temp_dc: int | None = None
        self._config = config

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
            tapered = self.ibat_ma * 8 <= capacity and self.vbat_mv > float_mv * 0.975
            self.decoder.signal = "full" if tapered else "idle"
        if self.decoder.signal == "full" and row["vbat_mv"] < float_mv * 0.96:
            self.decoder.signal = "idle"
        self.vbat_mv = self.vbat_now_mv = round(row["vbat_mv"])
        self.ibat_ma = ma
        self.vin_mv = None if row["vin_mv"] is None else round(row["vin_mv"])
        self.temp_dc = None if row["temp_c"] is None else round(row["temp_c"] * 10)

    def sense(self, _step_ma: int) -> None:
        """`take` has done it."""

    def drive(self, _ma: int) -> None:
        """The past cannot be changed."""

    def poll(self) -> Any:
        return self.decoder.signal

    def nearest(self, ma: int) -> int:
        return ma


def replay(rows: list[Row], board: Board, spec: Channel) -> dict[str, Any]:
    config = channel_config(board, spec)
    recording = _Recording(config)
    config["control_pin"] = None
    config["chip"].update(
        {"when_full": "stops", "steady": (("idle", 0), ("charging", 0)), "blinks": ()}
    )
    config["sensors"]["temp"] = config["sensors"]["vbat"]
    channel = firmware("channel").Channel(config, recording, recording, recording)
    table = firmware("protection").FAULTS
    faults, active = [], 0
    last = {**rows[-1], "time_s": rows[-1]["time_s"] + 2}  # time for the last row to be judged
    for row, following in pairwise([*rows, last]):
        recording.take(row)
        gap_ms = min(
            _LONGEST_GAP_MS, round(following["time_s"] * 1000) - round(row["time_s"] * 1000)
        )
        start_ma = recording.ibat_ma
        end_ma = max(0, following["ibat_ma"] or 0) if gap_ms <= _SMOOTH_WITHIN_MS else start_ma
        done_ms = 0
        while done_ms < gap_ms:
            dt = min(gap_ms - done_ms, TICK_MS if done_ms < 2 * TICK_MS else _LONG_STEP_MS)
            recording.ibat_ma = round(start_ma + (end_ma - start_ma) * (done_ms + dt / 2) / gap_ms)
            if recording.flows(recording.ibat_ma):
                recording.decoder.signal = "charging"
            channel.tick(dt)
            new, active = (
                channel.protection.faults.active & ~active,
                channel.protection.faults.active,
            )
            faults += [
                {
                    "time_s": round(row["time_s"] + done_ms // 1000, 3),
                    "health": health,
                    "reason": reason,
                }
                for bit, (reason, health, _) in enumerate(table if new else ())
                if new >> bit & 1 and reason not in _NOT_FAULTS
            ]
            done_ms += dt
        recording.ibat_ma = start_ma
    return {
        "charged_mah": channel.gauge.total_mah,
        "final_soc_pct": channel.gauge.soc_pct,
        "faults": faults,
    }
