"""Notices what would change a log's result in silence: a gap, a sign or a unit."""

from typing import Any

from ..text.units import clock
from .columns import Column, as_flag

Row = dict[str, Any]

# A gap is a step of so many times the longest before it, within these bounds.
_GAP_STEPS, _SHORTEST_GAP_S, _SURE_GAP_S = 5, 900, 7200
_ODD_STEPS, _ODD_STEP_S = 10, 300  # a step of so many mean ones, and so long, is worth a word
_WRONG_WAY_MV = 100  # the voltage has moved so far against the current,
_SAME_CURRENT = 0.8  # which has not fallen enough to explain that
_PLAUSIBLE_MA = (10, 100_000)  # of the highest current
_PLAUSIBLE_C = (-60, 150)


def is_counted(row: Row) -> bool:
    """It has the device's own count, which misses nothing between samples."""
    return bool(row["status"]) and row["charged_mah"] is not None


class Gaps:
    def __init__(self) -> None:
        self._limit_s = 0.0

    def is_one(self, before: Row, after: Row) -> bool:
        """Ask this of each two rows in turn."""
        step_s = after["time_s"] - before["time_s"]
        if step_s > (_SURE_GAP_S if is_counted(after) else self._limit_s or _SURE_GAP_S):
            return True
        if _GAP_STEPS * step_s > self._limit_s:
            self._limit_s = min(max(_GAP_STEPS * step_s, _SHORTEST_GAP_S), _SURE_GAP_S)
        return False


class Doubts:
    """Of one channel."""

    def __init__(self) -> None:
        self.last: Row | None = None
        self.highest_mv = self._highest_ma = 0.0
        self._odd_c: float | None = None
        self._steps, self._stepped_s, self._longest = 0, 0.0, (0.0, 0.0)  # its length and start
        self._gaps, self._gap_count, self._first_gap = Gaps(), 0, (0.0, 0.0)
        self._furthest: Row | None = None  # in this run of one sign of the current
        self._wrong_way: Row | None = None
        self._rows = self._rows_with_temperature = 0

    def see(self, row: Row) -> None:
        last, ma, temp_c = self.last, row["ibat_ma"] or 0, row["temp_c"]
        self.last, self._rows = row, self._rows + 1
        self.highest_mv = max(self.highest_mv, row["vbat_mv"])
        self._highest_ma = max(self._highest_ma, abs(ma))
        if temp_c is not None:
            if not _PLAUSIBLE_C[0] < temp_c < _PLAUSIBLE_C[1]:
                self._odd_c = temp_c
            self._rows_with_temperature += 1
        if last and self._gaps.is_one(last, row):
            self._furthest = None
            if ma > 0 or (last["ibat_ma"] or 0) > 0:
                if not self._gap_count:
                    self._first_gap = last["time_s"], row["time_s"]
                self._gap_count += 1
        elif last and ma > 0 and not is_counted(row):
            step_s = row["time_s"] - last["time_s"]
            self._steps, self._stepped_s = self._steps + 1, self._stepped_s + step_s
            self._longest = max(self._longest, (step_s, last["time_s"]))
        if not row["status"]:  # our own logs have the charger's current, which a load may outdo
            self._follow_the_sign(row, ma)

    def lines(self, columns: dict[str, Column]) -> list[str]:
        found, current = [], columns["ibat"]
        if self._gap_count:
            start_s, end_s = self._first_gap
            more = f", and has {self._gap_count - 1} more gaps" * (self._gap_count > 1)
            found.append(
                f"the log has a gap with no rows from {clock(start_s)} to {clock(end_s)}{more}; "
                "a gap ends the charge, and nothing is counted in it"
            )
        step_s, start_s = self._longest
        if step_s > _ODD_STEP_S and step_s * self._steps > _ODD_STEPS * self._stepped_s:
            found.append(
                f"there are no rows for {clock(step_s)} from {clock(start_s)}; "
                "the current is taken to have flowed meanwhile"
            )
        if row := self._wrong_way:
            unit = current.unit[1:] if current.unit[0] == "-" else "-" + current.unit
            moves = (
                "falls while the current charges"
                if row["ibat_ma"] > 0
                else "rises while the current discharges"
            )
            found.append(
                f"by {clock(row['time_s'])} the voltage {moves}; if the current's sign is the other "
                f"way, give {_with(columns, unit)}. A log with no sign cannot tell a charge from a discharge"
            )
        if not _PLAUSIBLE_MA[0] <= (self._highest_ma or _PLAUSIBLE_MA[0]) <= _PLAUSIBLE_MA[1]:
            unit, name = ("a", "amperes") if self._highest_ma < _PLAUSIBLE_MA[0] else ("ma", "mA")
            found.append(
                f"the highest current is {self._highest_ma:g} mA; if {current.heading} is in {name}, "
                f"give {_with(columns, '-' * (current.unit[0] == '-') + unit)}"
            )
        if not self._highest_ma:
            found.append(f"no row has a current in {current.heading}")
        if self._odd_c is not None:
            found.append(f"the temperature reaches {self._odd_c:g} C; check its unit")
        if 0 < self._rows_with_temperature < self._rows:
            missing = self._rows - self._rows_with_temperature
            found.append(f"{missing} of {self._rows} rows have no temperature")
        return found

    def _follow_the_sign(self, row: Row, ma: float) -> None:
        furthest = self._furthest
        if not furthest or ma * furthest["ibat_ma"] <= 0:
            self._furthest = row
            return
        back_mv = (furthest["vbat_mv"] - row["vbat_mv"]) * (1 if ma > 0 else -1)
        if back_mv <= 0 or abs(ma) < _SAME_CURRENT * abs(furthest["ibat_ma"]):
            self._furthest = row
        elif back_mv > _WRONG_WAY_MV and abs(ma) * 100 > self._highest_ma:
            self._wrong_way = self._wrong_way or row


def _with(columns: dict[str, Column], unit: str) -> str:
    return as_flag({**columns, "ibat": Column(columns["ibat"].heading, unit)})
