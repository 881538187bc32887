"""`--columns`: which of another tool's columns hold what, and in which units."""

import re
from dataclasses import dataclass
from itertools import zip_longest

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
    "vbat": r"volt|^vol\b|v_?bat|^[uv]\b|^e(we|cell)\b",
    "ibat": r"curr|^cur\b|i_?bat|amp(?!l)(?<!stamp)|^<?i\b",
    "temp": r"(?<!at)temp|^t\d*\b.*(°|deg)",
    "vin": r"^v_?(in|bus)|(input|supply).?volt",
    "cell": r"^(slot|bay|cell|channel|battery)[ _]?(id|no|number|#)?$",
}
# Of several that fit, these come last.
_UNLIKELY = r"step|cycle|input|ambient|set|limit|control"
_AIR = r"ambient|(?<![a-z])air|room|chamber|environment"
_NOT_THE_CELL = r"^true_|(?<![a-z])(set|limit|circuit|board|chip|mcu|cpu|die|fet)"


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
        heading, unit = text, unit_in(role, text)
    if not unit or not heading.strip("'\""):
        units = ", ".join(_SHOWN.get(each, each) for each in ROLES[role][1] if each[0] != "-")
        raise UserError(
            f"--columns: write {role}=HEADING:UNIT with a unit among {units}, not '{text[:60]}'"
        )
    return Column(heading.strip("'\""), unit)


def _unit(role: str, written: str) -> str | None:
    word = re.sub(
        r"[\s()\[\]°º\ufffd]|^deg", "", written.lower().replace("µ", "u").replace("μ", "u")
    )
    word = _SPELLINGS.get(word, _SPELLINGS.get(word.removesuffix("s"), word))
    return word if word in ROLES[role][1] else None


def unit_in(role: str, heading: str) -> str | None:
    """As in "Voltage (V)", "Voltage / V" or "voltage_volt"."""
    *others, last = re.split(r"[\s_/(\[]+", heading.strip())
    return _unit(role, last) if others else None


def temperatures(headings: list[str]) -> list[Column]:
    """Those of the cell, or failing that the air's. Each has its unit in its heading."""
    found = [
        Column(heading, unit)
        for heading in looking_like("temp", headings)
        if (unit := unit_in("temp", heading))
    ]
    return [each for each in found if not is_air(each.heading)] or found[:1]


def with_temperature(columns: dict[str, Column], found: list[Column]) -> dict[str, Column]:
    return columns | ({"temp": found[0]} if found else {})


def looking_like(role: str, headings: list[str]) -> list[str]:
    """The headings that look as if they held this quantity, the air's temperature last."""
    found = [each.strip() for each in headings if re.search(_HINTS[role], each.strip(), re.I)]
    return sorted((each for each in found if not re.search(_NOT_THE_CELL, each, re.I)), key=is_air)


def is_air(heading: str) -> bool:
    return bool(re.search(_AIR, heading, re.I))


def as_flag(columns: dict[str, Column]) -> str:
    return f'--columns "{_written(columns)}"'


def guess(headings: list[str], below: list[str]) -> str | None:
    """The flag that these headings suggest, with the row below them, which may hold units."""
    found: dict[str, Column] = {}
    for role in (*_NEEDED, "temp"):
        taken = [each.heading for each in found.values()]
        fitting = [
            (heading, cell)
            for heading, cell in zip_longest(map(str.strip, headings), below, fillvalue="")
            if re.search(_HINTS[role], heading, re.I) and heading not in taken
        ]
        if not fitting:
            if role in _NEEDED:
                return None
            continue
        heading, cell = min(fitting, key=lambda each: _unlikeliness(each[0]))
        unit = unit_in(role, heading) or _unit(role, cell)
        if role == "time" and re.search(r"\d[-/.]\d+[-/.]\d", cell):
            unit = "date"
        found[role] = Column(heading, unit or next(iter(ROLES[role][1])))
    return _written(found)


def _unlikeliness(heading: str) -> tuple[bool, bool]:
    return bool(re.search(_UNLIKELY, heading, re.I)) or is_air(heading), "date" in heading.lower()


def _written(columns: dict[str, Column]) -> str:
    def unit(name: str) -> str:
        return "-" * (name[0] == "-") + _SHOWN.get(name.lstrip("-"), name)

    return ",".join(
        f"{role}={each.heading}:{unit(each.unit)}"
        for role, each in columns.items()
        if role in ROLES
    )
