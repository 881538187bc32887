"""Draws a circuit: each power path from left to right, and under it the ICs and the branches."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

from ..board import Board
from .circuit import GND, RAIL, Across, Branch, Charger, Section, Through, components
from .parts import LOW_LEAKAGE_DIODE, RETURNS, Ic, Part, Pin
from .wiring import sections

Point = tuple[float, float]

_WIDTH = 40.0
_PART = 2.0  # the length of one
_COLUMN = 4.1
_PITCH = 0.7  # of an IC's pins
_STUB = 0.9
_LETTER = 0.17  # the width of one, in a net's name
_TEXT_SHIFT = (0.07, 0.15)  # a label comes out this far from where it is put
_BOX = 3.8
_PATH_HEIGHT = 6.2
_NET, _NOTE, _POWER = "#1f5fa8", "#6b7280", "#9a3412"
_PARTS_WITH_RATINGS = ("capacitor", "electrolytic capacitor", "shunt", "inductor")


def draw(board: Board, path: Path) -> None:
    import schemdraw
    from schemdraw import elements

    is_svg = path.suffix.lower() == ".svg"
    drawing = schemdraw.Drawing(canvas="svg" if is_svg else "matplotlib", show=False)
    drawing.config(fontsize=11, lw=1.3, bgcolor="white", margin=0.6)
    found = sections(board)
    sheet = _Sheet(drawing, elements, (each.designator for each in components(found)))
    sheet.text((0, 1.9), board["name"], size=18)
    sheet.text(
        (0, 1.1),
        "Nets of the same name are joined. Resistors are 1%. This circuit has not been built.",
        _NOTE,
    )
    for section in found:
        sheet.section(section)
    drawing.save(str(path), transparent=False, dpi=80)
    if is_svg:  # its background is only a style, which some viewers ignore
        paper = r'\g<0><rect x="\1" y="\2" width="100%" height="100%" fill="white"/>'
        svg = re.sub(
            r'<svg[^>]*viewBox="(\S+) (\S+) [^>]*>', paper, path.read_text("utf-8"), count=1
        )
        path.write_text(svg, "utf-8")


def _reach(pins: list[Pin]) -> float:
    """How far these pins and their nets' names stand out from the box."""
    return _STUB + 0.4 + _LETTER * max((len(pin.net or "") for pin in pins), default=0)


class _Sheet:
    """Draws in the order of `Section.contents`, which is the order of the designators."""

    def __init__(self, drawing: Any, elements: Any, designators: Iterator[str]) -> None:
        self._add, self._e, self._designators = drawing.add, elements, designators
        self._top = 0.0

    def text(
        self, at: Point, words: str, colour: str = "black", size: int = 11, align: str = "left"
    ) -> None:
        label = self._e.Label().at((at[0] - _TEXT_SHIFT[0], at[1] - _TEXT_SHIFT[1])).theta(0)
        self._add(
            label.label(words, halign=align, valign="center", color=colour, fontsize=size, ofst=0)
        )

    def section(self, section: Section) -> None:
        self._wire((0, self._top), (_WIDTH, self._top), colour="#d1d5db")
        self.text((0, self._top - 0.6), section.title, size=15)
        self._top -= 1.6
        if section.path:
            self._power_path(section.path)
        x, lowest = 0.0, self._top
        below: list[Ic | Branch] = [*section.ics, *section.branches]
        for each in below:
            width = self._width(each)
            if x + width > _WIDTH:
                x, self._top = 0.0, lowest - 1.5
            bottom = self._ic(x, each) if isinstance(each, Ic) else self._branch(x, each)
            x, lowest = x + width, min(lowest, bottom)
        self._top = lowest - 1.4

    def _wire(self, *points: Point, colour: str = "black", bold: bool = False) -> None:
        for start, end in pairwise(points):
            if start != end:
                self._add(self._e.Line(color=colour, lw=2.4 if bold else 1.3).at(start).to(end))

    def _dot(self, at: Point) -> None:
        self._add(self._e.Dot().at(at))

    def _power_path(self, path: list[Across | Through | Charger]) -> None:
        *stations, star = path
        rail = self._top - 1.5
        ground = rail - _PATH_HEIGHT
        first = x = 0.6
        last, joined = first, first  # the last branch to ground, and where the rail has got to
        named = ""
        for station in stations:
            if isinstance(station, Across):
                net, *items, ground_net = station.branch[1]
                self._wire((joined, rail), (x, rail), colour=_POWER, bold=True)
                if net != named:
                    self.text((x, rail + 0.45), str(net), _NET, align="center")
                length = _PART * sum(isinstance(item, Part) for item in items)
                start = rail - (_PATH_HEIGHT - length) / 2
                self._wire((x, rail), (x, start))
                self._wire((x, self._chain(x, start, items)), (x, ground))
                self._dot((x, rail))
                self._dot((x, ground))
                named, joined, last, x = str(net), x, x, x + 3.0
            elif isinstance(station, Through):
                net, part, _ = station.branch[1]
                assert isinstance(part, Part)
                x -= 0.6
                self._wire((joined, rail), (x, rail), colour=_POWER, bold=True)
                if net != named:
                    self.text(((joined + x) / 2, rail + 0.45), str(net), _NET, align="center")
                self._in_series((x, rail), part)
                named, joined, x = str(net), x + _PART, x + _PART + 2.0
            else:
                x, joined, named = self._charger(station, x, joined, rail, ground, named)
        self._wire((first, ground), (last, ground), colour=_POWER, bold=True)
        self.text((first + 1.5, ground - 0.45), str(ground_net), _NET, align="center")
        assert isinstance(star, Through)
        self._end(last, self._chain(last, ground, star.branch[1][1:-1]), GND)
        self.text(
            (last - 0.6, ground - _PART / 2),
            "The MCU's ground joins here, by a wire of its own",
            _NOTE,
            align="right",
        )
        self._top = ground - _PART - 1.6

    def _charger(
        self, station: Charger, x: float, joined: float, rail: float, ground: float, named: str
    ) -> tuple[float, float, str]:
        ic = station.ic
        enters, leaves = (
            next(pin for pin in ic.pins if pin.name == name)
            for name in (station.enters, station.leaves)
        )
        returns = [pin for pin in ic.pins if pin.type == "power_in" and pin.name in RETURNS]
        rest = [pin for pin in ic.pins if pin not in (enters, leaves, *returns)]
        left, right = rest[: len(rest) // 2], rest[len(rest) // 2 :]
        x += _reach(left) - 0.4
        bottom = rail - _PITCH * max(len(right), 2) - 1.0
        self._wire((joined, rail), (x, rail), colour=_POWER, bold=True)
        if enters.net != named:
            self.text(((joined + x) / 2 - 0.3, rail + 0.45), str(enters.net), _NET, align="center")
        self._box(x, rail + 0.6, bottom, ic)
        for side, pins in ((-1, [enters, *left]), (1, [leaves, *right])):
            for row, pin in enumerate(pins):
                self._pin((x + _BOX * (side > 0), rail - row * _PITCH), side, pin, wired=not row)
        for index, pin in enumerate(returns):
            at = x + _BOX * (index + 1) / (len(returns) + 1)
            self.text((at, bottom + 0.3), pin.name, size=10, align="center")
            self.text((at + 0.12, bottom - 0.3), pin.number, _NOTE, 9)
            self._wire((at, bottom), (at, ground))
            self._dot((at, ground))
        return x + _BOX + _reach(right) + 1.0, x + _BOX, ""

    def _box(self, x: float, top: float, bottom: float, ic: Ic) -> None:
        self._wire((x, top), (x + _BOX, top), (x + _BOX, bottom), (x, bottom), (x, top))
        self.text(
            (x + _BOX / 2, top + 0.85),
            f"{next(self._designators)}  {ic.value}",
            size=12,
            align="center",
        )
        self.text((x + _BOX / 2, top + 0.35), ic.package, _NOTE, 9, "center")

    def _pin(self, at: Point, side: int, pin: Pin, wired: bool = False) -> None:
        (x, y), outward, inward = at, *(("left", "right") if side > 0 else ("right", "left"))
        self.text((x - 0.15 * side, y), pin.name, size=10, align=inward)
        if pin.number != pin.name:
            self.text((x + 0.15 * side, y + 0.25), pin.number, _NOTE, 9, outward)
        if wired:
            return
        end = x + _STUB * side
        self._wire(at, (end, y))
        if pin.net:
            self.text((end + 0.12 * side, y), pin.net, _NET, 10, outward)
        else:
            self._wire((end - 0.12, y - 0.12), (end + 0.12, y + 0.12), colour=_NET)
            self._wire((end - 0.12, y + 0.12), (end + 0.12, y - 0.12), colour=_NET)

    def _sides(self, ic: Ic) -> tuple[list[Pin], list[Pin]]:
        half = (len(ic.pins) + 1) // 2
        return list(ic.pins[:half]), list(ic.pins[half:])

    def _width(self, each: Ic | Branch) -> float:
        if isinstance(each, Ic):
            return _BOX + sum(map(_reach, self._sides(each))) + 0.8
        return _COLUMN + 1.2 * self._has_gate(each)

    def _has_gate(self, branch: Branch) -> bool:
        return any(isinstance(item, Part) and item.gate for item in branch[1])

    def _ic(self, x: float, ic: Ic) -> float:
        left, right = self._sides(ic)
        x, top = x + _reach(left), self._top - 0.9
        bottom = top - _PITCH * len(left) - 0.4
        self._box(x, top, bottom, ic)
        for side, pins in ((-1, left), (1, right)):
            for row, pin in enumerate(pins):
                self._pin((x + _BOX * (side > 0), top - 0.55 - row * _PITCH), side, pin)
        return bottom

    def _branch(self, x: float, branch: Branch) -> float:
        title, (start, *items, end) = branch
        x, y = x + 1.0 + 1.2 * self._has_gate(branch), self._top - 1.2
        self.text((x + 0.4, self._top), title, _NOTE, align="center")
        self.text((x, y + 0.35), str(start), _NET, align="center")
        if start == RAIL:
            self._wire((x - 0.3, y), (x + 0.3, y))
        y = self._chain(x, y, items)
        self._end(x, y, str(end))
        return y - 0.4

    def _end(self, x: float, y: float, net: str) -> None:
        if net == GND:
            self._add(self._e.Ground().at((x, y)).theta(0))
        else:
            self.text((x, y - 0.35), net, _NET, align="center")

    def _chain(self, x: float, y: float, items: list[Part | str]) -> float:
        for item in items:
            if isinstance(item, Part):
                self._downward((x, y), item)
                y -= _PART
            else:
                self._dot((x, y))
                self._wire((x, y), (x + 0.7, y))
                self.text((x + 0.85, y), item, _NET)
        return y

    def _caption(self, part: Part) -> list[str]:
        rated = [part.rating.removesuffix(" X5R").removesuffix(" saturation")] * (
            part.kind in _PARTS_WITH_RATINGS
        )
        return [next(self._designators), part.value, *rated]

    def _downward(self, at: Point, part: Part) -> None:
        (x, y), lines = at, self._caption(part)
        if part.gate:
            self._mosfet(at, (0, -1), part)
        elif part.kind == "connector":
            self._terminals(at)
        else:
            self._add(self._symbol(part).at(at).to((x, y - _PART)))
        x += {"LED": 0.95, "cell": 0.65, "thermistor": 0.55}.get(part.kind, 0.5)
        for index, line in enumerate(lines):
            self.text((x, y - _PART / 2 + 0.42 * ((len(lines) - 1) / 2 - index)), line, size=10)

    def _in_series(self, at: Point, part: Part) -> None:
        (x, y), (name, *rest) = at, self._caption(part)
        if part.gate:
            self._mosfet(at, (1, 0), part)
        else:
            self._add(self._symbol(part).at(at).to((x + _PART, y)))
        self.text((x + _PART / 2, y + 1.35), name, size=10, align="center")
        self.text((x + _PART / 2, y + 0.93), ", ".join(rest), size=10, align="center")

    def _symbol(self, part: Part) -> Any:
        e = self._e
        if part.kind == "electrolytic capacitor":
            return e.Capacitor2().label("+", loc="top", ofst=(-0.35, -0.05), fontsize=9)
        if part.kind == "Zener diode":
            return e.Zener().reverse()
        if part.kind == "diode":
            return e.Diode() if part == LOW_LEAKAGE_DIODE else e.Schottky()
        return {
            "resistor": e.Resistor, "shunt": e.Resistor, "capacitor": e.Capacitor, "inductor": e.Inductor2,
            "LED": e.LED, "thermistor": e.Thermistor, "cell": e.BatteryCell, "net tie": e.RBox,
        }[part.kind]()  # fmt: skip

    def _terminals(self, at: Point) -> None:
        x, y = at
        for end, inner, words in ((y, y - 0.6, "1 +"), (y - _PART, y - _PART + 0.6, "2 -")):
            self._wire((x, end), (x, inner))
            self._add(self._e.Dot(open=True, radius=0.13).at((x, inner)))
            self.text((x - 0.25, inner), words, _NOTE, 9, "right")

    def _mosfet(self, at: Point, along: tuple[int, int], part: Part) -> None:
        """With its arrow and its pins named, so that source and drain cannot be mistaken."""
        downward = along[1] != 0

        def point(forward: float, aside: float) -> Point:  # aside is toward the gate
            return (
                (at[0] - aside, at[1] - forward) if downward else (at[0] + forward, at[1] - aside)
            )

        is_n = part.kind == "N-MOSFET"
        source = 1.4 if is_n else 0.6
        self._wire(point(0, 0), point(0.6, 0), point(0.6, 0.45))
        self._wire(point(_PART, 0), point(1.4, 0), point(1.4, 0.45))
        for middle in (0.6, 1.0, 1.4):
            self._wire(point(middle - 0.13, 0.45), point(middle + 0.13, 0.45))
        self._wire(point(source, 0), point(1, 0))
        arrow = (point(1, 0), point(1, 0.45))[:: 1 if is_n else -1]
        self._add(self._e.Arrow(headwidth=0.16, headlength=0.2).at(arrow[0]).to(arrow[1]))
        self._wire(point(0.55, 0.6), point(1.45, 0.6))
        self._wire(point(source, 0.6), point(source, 1.0))
        if downward:
            self.text(point(source, 1.1), part.gate, _NET, 10, "right")
        else:
            self.text(point(source, 1.3), part.gate, _NET, 10, "center")
        for forward, (number, name) in zip((0.25, _PART - 0.25), part.ends, strict=True):
            aside, align = (0.2, "right") if downward else (-0.28, "center")
            self.text(point(forward, aside), name + number, _NOTE, 8, align)
