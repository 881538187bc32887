"""Draws a board's branches side by side, with each chip's pins named after their nets."""

import re
from pathlib import Path
from typing import Any

from ..board import Board
from ..board.interpreter import chip_facts
from .wiring import Branch, Part, board_branches, branches, chip_pins

_COLUMNS = 6
_COLUMN_WIDTH = 4.2
_PART_LENGTH = 1.7
_NET_COLOUR = "#1f5fa8"


def draw(board: Board, path: Path) -> None:
    import schemdraw
    from schemdraw import elements

    drawing = schemdraw.Drawing(
        canvas="svg" if path.suffix.lower() == ".svg" else "matplotlib", show=False
    )
    drawing.config(fontsize=11, lw=1.3, bgcolor="white", margin=0.5)
    sheet = _Sheet(drawing, elements)
    sheet.text(-1.2, 1.2, f"{board['name']}: nets of the same name are joined", size=14)
    shared = board_branches(board)
    for channel in board["channel"]:
        title = chip_facts(channel["chip"]).NAME
        if len(board["channel"]) > 1:
            sheet.text(
                -1.2,
                sheet.top,
                f"channel {channel['name']}: only 3V3, GND and the MCU's pins are shared",
                size=13,
            )
        sheet.chip(title, chip_pins(board, channel))
        found = branches(board, channel) + (shared if channel is board["channel"][-1] else [])
        for start in range(0, len(found), _COLUMNS):
            sheet.row(found[start : start + _COLUMNS])
    drawing.save(str(path), transparent=False, dpi=80)
    if path.suffix.lower() == ".svg":  # its background is only a style, which some viewers ignore
        paper = r'\g<0><rect x="\1" y="\2" width="100%" height="100%" fill="white"/>'
        svg = re.sub(
            r'<svg[^>]*viewBox="(\S+) (\S+) [^>]*>', paper, path.read_text("utf-8"), count=1
        )
        path.write_text(svg, "utf-8")


class _Sheet:
    def __init__(self, drawing: Any, elements: Any) -> None:
        self._add, self._elements = drawing.add, elements
        self.top = 0.0

    def text(
        self,
        x: float,
        y: float,
        words: str,
        colour: str = "black",
        size: int = 11,
        align: str = "left",
    ) -> None:
        label = self._elements.Label().at((x, y)).theta(0)
        self._add(
            label.label(words, halign=align, valign="center", color=colour, fontsize=size, ofst=0)
        )

    def wire(self, *points: tuple[float, float]) -> None:
        for start, end in zip(points, points[1:], strict=False):  # noqa: RUF007
            self._add(self._elements.Line().at(start).to(end))

    def chip(self, title: str, pins: list[str]) -> None:
        top, bottom, right = self.top - 0.6, self.top - 2, 1.7 * len(pins) - 1.2
        self.wire((-1.2, top), (right, top), (right, bottom), (-1.2, bottom), (-1.2, top))
        self.text((right - 1.2) / 2, top - 0.4, title, size=14, align="center")
        for index, pin in enumerate(pins):
            x = 1.7 * index - 0.35
            self.text(x, bottom + 0.3, pin, size=10, align="center")
            self.wire((x, bottom), (x, bottom - 0.4))
            self.text(x, bottom - 0.7, pin, _NET_COLOUR, align="center")
        self.top = bottom - 1.8

    def row(self, found: list[Branch]) -> None:
        self.top = (
            min(self._branch(index * _COLUMN_WIDTH, *branch) for index, branch in enumerate(found))
            - 1.6
        )

    def _branch(self, x: float, title: str, items: list[Part | str]) -> float:
        self.text(x, self.top, title, "#6b7280", align="center")
        y = self.top - 0.9
        for index, item in enumerate(items):
            if isinstance(item, Part):
                self._part(x, y, item)
                y -= _PART_LENGTH
            elif index == 0:
                self.text(x, y + 0.3, item, _NET_COLOUR, align="center")
            elif index < len(items) - 1:
                self._add(self._elements.Dot().at((x, y)))
                self.wire((x, y), (x + 0.6, y))
                self.text(x + 0.7, y, item, _NET_COLOUR)
            else:
                if len(items) == 2:
                    self.wire((x, y), (x, y - _PART_LENGTH))
                    y -= _PART_LENGTH
                if item == "GND":
                    self._add(self._elements.Ground().at((x, y)).theta(0))
                else:
                    self.text(x, y - 0.3, item, _NET_COLOUR, align="center")
        return y

    def _part(self, x: float, y: float, part: Part) -> None:
        e = self._elements
        if part.gate:
            symbol, upper = (e.NFet, "drain") if part.kind == "N-MOSFET" else (e.PFet, "source")
            fet = self._add(symbol().theta(0).reverse().anchor(upper).at((x, y)))
            self.wire((x, y - 1.5), (x, y - _PART_LENGTH))
            self.text(
                fet.gate[0], fet.gate[1] + 0.3, part.gate, _NET_COLOUR, size=10, align="center"
            )
        else:
            symbol = {
                "resistor": e.Resistor, "capacitor": e.Capacitor, "inductor": e.Inductor2, "LED": e.LED,
                "diode": e.Schottky if part.value == "BAT54" else e.Diode, "thermistor": e.Thermistor, "cell": e.BatteryCell,
            }.get(part.kind, e.RBox)  # fmt: skip
            self._add(symbol().at((x, y)).to((x, y - _PART_LENGTH)))
        self.text(
            x + {"LED": 0.9, "cell": 0.6}.get(part.kind, 0.45), y - _PART_LENGTH / 2, part.value
        )
