"""Finds the charges in a log, and sums each one up."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise
from typing import Any

from ..board.interpreter import firmware
from .logcsv import Row

_BREAK_S = 600  # a longer time without input or current ends a charge
_ENDINGS = {"full", "limit", "no_battery", "cv_timeout"} | {
    reason for reason, _, latches in firmware("protection").FAULTS if latches
}


def is_fault(row: Row) -> bool:
    return row["health"] not in (None, "good", "unknown")


def charges(channels: dict[str, list[Row]]) -> list[dict[str, Any]]:
    found = [
        {"channel": name or None, **_summary(span, ending)}
        for name, rows in channels.items()
        for span, ending in _spans(rows)
    ]
    return sorted(found, key=lambda charge: charge["start_s"])


def _spans(rows: list[Row]) -> Iterator[tuple[list[Row], str]]:
    """The rows of each charge, up to the one that ends it. A pause does not."""
    floor_ma = max(row["ibat_ma"] or 0 for row in rows) / 100
    start: int | None = None
    last = 0
    away_s: float | None = None
    for index, row in enumerate(rows):
        if row["status"] == "charging" or (not row["status"] and (row["ibat_ma"] or 0) > floor_ma):
            start, last, away_s = index if start is None else start, index, None
        elif start is not None:
            if row["status"] in (None, "discharging"):
                away_s = row["time_s"] if away_s is None else away_s
            ending = row["reason"] if row["reason"] in _ENDINGS else None
            if row["status"] == "full":
                ending = ending or "full"
            if ending:
                yield rows[start : index + 1], ending
                start = None
            elif away_s is not None and row["time_s"] - away_s > _BREAK_S:
                yield rows[start : last + 2], rows[last + 1]["reason"] or "current_stopped"
                start = None
    if start is not None:
        stopped = last + 1 < len(rows)
        yield (
            rows[start : last + 2],
            (rows[-1]["reason"] or "current_stopped") if stopped else "still_charging",
        )


def _utc(row: Row) -> str | None:
    """A date that a spreadsheet has rewritten, such as 01/02/2026, could be either of two."""
    try:
        when = datetime.fromisoformat(row.get("utc") or "")
    except ValueError:
        return None
    return (when.astimezone(UTC) if when.tzinfo else when).strftime("%Y-%m-%dT%H:%M:%SZ")


def _summary(rows: list[Row], ending: str) -> dict[str, Any]:
    phases: Counter[str] = Counter()
    mah = 0.0
    faults = []
    for before, after in pairwise(rows):
        seconds = after["time_s"] - before["time_s"]
        if before["status"]:
            phases[
                (before["phase"] or "charging") if before["status"] == "charging" else "paused"
            ] += round(seconds)
        if before["charged_mah"] is None or after["charged_mah"] is None:
            mah += ((before["ibat_ma"] or 0) + (after["ibat_ma"] or 0)) / 2 * seconds / 3600
        else:  # the device's own count, which misses nothing between samples
            step = after["charged_mah"] - before["charged_mah"]
            mah += step if step >= 0 or after["charged_mah"] > -step else after["charged_mah"]
        if is_fault(after) and (after["health"], after["reason"]) != (
            before["health"],
            before["reason"],
        ):
            fault = {key: after[key] for key in ("time_s", "health", "reason")}
            faults.append({**fault, "utc": _utc(after)})
    first, last = rows[0]["soc_pct"], rows[-1]["soc_pct"]
    deep = ending == "full" and first is not None and last is not None and last - first >= 70
    return {
        "start_s": rows[0]["time_s"],
        "start_utc": _utc(rows[0]),
        "end_utc": _utc(rows[-1]),
        "duration_s": round(rows[-1]["time_s"] - rows[0]["time_s"], 1),
        "charged_mah": round(mah),
        "start_soc_pct": first,
        "end_soc_pct": last,
        "capacity_mah": round(100 * mah / (last - first)) if deep else None,
        "peak_vbat_mv": max(row["vbat_mv"] for row in rows),
        "peak_temp_c": max(
            (row["temp_c"] for row in rows if row["temp_c"] is not None), default=None
        ),
        "phases_s": dict(phases),
        "faults": faults,
        "ended": ending,
    }
