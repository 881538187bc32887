"""`--columns`: which of another tool's columns hold what, and in which units."""

import re
from dataclasses import dataclass

from ..errors import UserError, suggest

EXAMPLE = "time=Test_Time:s,vbat=Voltage:V,ibat=Current:A"
DATE_UNITS = ("date", "dmy", "mdy")

_VOLTS = {"v": 1000.0, "mv": 1.0, "uv": 0.001}
_AMPS = {"a": 1000.0, "ma": 1.0, "ua": 0.001}
# For each role: our own column, and what one of each unit is in ours.
ROLES: dict[str, tuple[str, dict[str, float]]] = {
    "time": ("time_s", {"s": 1.0, "ms": 0.001, "us": 1e-6, "min": 60.0, "h": 3600.0, "d": 86400.0, **dict.fromkeys(DATE_UNITS, 1.0)}),
    "vbat": ("vbat_mv", _VOLTS),
    "ibat": ("ibat_ma", {**_AMPS, **{"-" + unit: -scale for unit, scale in _AMPS.items()}}),
    "temp": ("temp_c", {"c": 1.0, "f": 5 / 9, "k": 1.0}),
    "vin": ("vin_mv", _VOLTS),
}  # fmt: skip
_NEEDED = ("time", "vbat", "ibat")
_ZEROS = {"f": 32.0, "k": 273.15}
_SPELLINGS = {
    "sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h", "day": "d", "volt": "v",
    "amp": "a", "ampere": "a", "celsius": "c", "fahrenheit": "f", "kelvin": "k", "datetime": "date",
    "iso": "date", "hms": "s", "h:mm:ss": "s", "hh:mm:ss": "s",
}  # fmt: skip
_SHOWN = {
    "v": "V",
    "mv": "mV",
    "uv": "uV",
    "a": "A",
    "ma": "mA",
    "ua": "uA",
    "c": "C",
    "f": "F",
    "k": "K",
}
_HINTS = {
    "time": r"time|date|elapsed|^t\b",
    "vbat": r"volt|v_?bat|^[uv]\b",
    "ibat": r"curr|i_?bat|amp(?!l)(?<!stamp)|^i\b",
    "temp": r"temp",
}
_UNLIKELY = r"step|cycle|input|ambient|set|limit"  # of several that fit, these come last


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str

    def in_ours(self, role: str, value: float) -> float:
        return round((value - _ZEROS.get(self.unit, 0)) * ROLES[role][1][self.unit], 6)


def parse(text: str) -> dict[str, Column]:
    """A heading may hold commas and colons. The unit may be left out if the heading ends in one."""
    found: dict[str, Column] = {}
    for entry in re.split(r",(?=\s*\w+\s*=)", text.strip().rstrip(",")):
        role, equals, rest = (part.strip() for part in entry.partition("="))
        role = role.lower()
        if not equals:
            raise UserError(
                f"--columns: '{entry[:40]}' is not ROLE=HEADING:UNIT; write it like {EXAMPLE}"
            )
        if role not in ROLES:
            raise UserError(f"--columns: '{role[:40]}' is unknown; {suggest(role[:40], ROLES)}")
        if role in found:
            raise UserError(f"--columns: {role} is given twice")
        found[role] = _column(role, rest)
    for role in _NEEDED:
        if role not in found:
            raise UserError(f"--columns: {role} is missing; write it like {EXAMPLE}")
    return found


def _column(role: str, text: str) -> Column:
    heading, colon, written = (part.strip() for part in text.rpartition(":"))
    unit = _unit(role, written) if colon else None
    if not unit:
        heading, unit = text, _unit_in(role, text)
    if not unit or not heading.strip("'\""):
        units = ", ".join(_SHOWN.get(each, each) for each in ROLES[role][1] if each[0] != "-")
        raise UserError(
            f"--columns: write {role}=HEADING:UNIT with a unit among {units}, not '{text[:60]}'"
        )
    return Column(heading.strip("'\""), unit)


def _unit(role: str, written: str) -> str | None:
    word = re.sub(r"[\s()\[\]°º]|^deg", "", written.lower().replace("µ", "u").replace("μ", "u"))
    word = _SPELLINGS.get(word, _SPELLINGS.get(word.removesuffix("s"), word))
    return word if word in ROLES[role][1] else None


def _unit_in(role: str, heading: str) -> str | None:
    """As in "Voltage (V)", "Voltage / V" or "voltage_volt"."""
    *others, last = re.split(r"[\s_/(\[]+", heading.strip())
    return _unit(role, last) if others else None


def guess(headings: list[str], below: list[str]) -> str | None:
    """The flag that these headings suggest, with the row below them, which may hold units."""
    entries = []
    for role, hint in _HINTS.items():
        fitting = [
            index
            for index, heading in enumerate(headings)
            if re.search(hint, heading.strip(), re.I)
        ]
        if not fitting:
            if role in _NEEDED:
                return None
            continue
        index = min(
            fitting,
            key=lambda at: (
                bool(re.search(_UNLIKELY, headings[at], re.I)),
                "date" in headings[at].lower(),
            ),
        )
        heading, cell = headings[index].strip(), below[index] if index < len(below) else ""
        unit = _unit_in(role, heading) or _unit(role, cell)
        if role == "time" and re.search(r"\d[-/.]\d+[-/.]\d", cell):
            unit = "date"
        unit = unit or next(iter(ROLES[role][1]))
        entries.append(f"{role}={heading}:{_SHOWN.get(unit, unit)}")
    return ",".join(entries)
