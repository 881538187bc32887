"""Turns a column of dates and times, or of times such as 1:05:30, into seconds."""

import re
from datetime import UTC, datetime
from itertools import pairwise

_DAY_S = 86_400
_CLOCK = re.compile(r"(?:(\d+)[ .:d-]+)?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)\s*([ap]m)?", re.I)
_DATED = re.compile(
    r"(\d{1,4})([-/.])(\d\d?)\2(\d{1,4})(?:[ ,T_]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([ap]m)?)?\s*(z|utc|[+-]\d\d:?\d\d)?",
    re.I,
)
_SPREADSHEET_DAYS = (20_000, 80_000)  # a date that was saved as a plain number


def _hour(hour: str | None, half: str | None) -> int:
    return int(hour or 0) % 12 + 12 * (half.lower() == "pm") if half else int(hour or 0)


def _number(text: str | None) -> float:
    return float((text or "0").replace(",", "."))


def clock_s(cell: str) -> float:
    found = _CLOCK.fullmatch(cell.strip())
    if not found:
        raise ValueError(
            f"'{cell[:40]}' is neither a number nor h:mm:ss; for a date, give the unit as date"
        )
    days, hour, minute, second, half = found.groups()
    return int(days or 0) * _DAY_S + _hour(hour, half) * 3600 + int(minute) * 60 + _number(second)


def past_midnight(seconds: list[float]) -> list[float]:
    """A time of day starts again; a duration never goes back so far."""
    days, found = 0, seconds[:1]
    for before, now in pairwise(seconds):
        days += before - now > _DAY_S / 2 and before < _DAY_S
        found.append(now + days * _DAY_S)
    return found


def dated_s(cells: list[str], order: str) -> tuple[list[float], bool]:
    """Seconds from some zero, and whether that is 1970 UTC. `order` is "date", "dmy" or "mdy"."""
    if all(_CLOCK.fullmatch(cell.strip()) for cell in cells):
        return past_midnight([clock_s(cell) for cell in cells]), False
    if all(re.fullmatch(r"\s*\d+([.,]\d+)?\s*", cell) for cell in cells):
        numbers = [_number(cell) for cell in cells]
        in_days = _SPREADSHEET_DAYS[0] < numbers[0] < _SPREADSHEET_DAYS[1]
        return [each * _DAY_S if in_days else each for each in numbers], False
    stamps = []
    for cell in cells:
        if not (found := _DATED.fullmatch(cell.strip())):
            raise ValueError(f"'{cell[:40]}' is not a date and time, such as 2026-03-14 09:05:30")
        stamps.append(found)
    if not any(each[7] for each in stamps) and any(a[0] == b[0] for a, b in pairwise(stamps)):
        raise ValueError(
            "the times have lost their seconds, as a spreadsheet drops them; "
            "use the original file, or format the column as yyyy-mm-dd hh:mm:ss"
        )
    day_first = _is_day_first(stamps) if order == "date" else order == "dmy"
    return [_seconds(each, day_first) for each in stamps], all(each[9] for each in stamps)


def _is_day_first(stamps: list[re.Match[str]]) -> bool:
    dates = {(int(each[1]), int(each[3])) for each in stamps if len(each[1]) < 3}
    if any(second > 12 for _, second in dates):
        return False
    if len(dates) < 2 or stamps[0][2] == "." or any(first > 12 for first, _ in dates):
        return True  # within one day, the order makes no difference
    raise ValueError(
        f"'{stamps[0][0]}' may have its day or its month first; give the unit as dmy or mdy"
    )


def _seconds(stamp: re.Match[str], day_first: bool) -> float:
    first, _, second, third, hour, minute, seconds, half, zone = stamp.groups()
    year, month, day = (first, second, third) if len(first) > 2 else (third, second, first)
    if len(first) < 3 and not day_first:
        month, day = day, month
    try:
        start = datetime(
            int(year) + 2000 * (len(year) < 3),
            int(month),
            int(day),
            _hour(hour, half),
            int(minute or 0),
            tzinfo=UTC,
        )
    except ValueError as error:
        raise ValueError(f"'{stamp[0]}' is no date: {error}") from None
    ahead_s = 0
    if zone and zone[0] in "+-":
        ahead_s = int(zone[0] + "1") * (int(zone[1:3]) * 3600 + int(zone[-2:]) * 60)
    return start.timestamp() + _number(seconds) - ahead_s
