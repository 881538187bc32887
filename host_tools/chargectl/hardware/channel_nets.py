"""The names of one channel's main nets, and the voltages and currents that they carry."""

from ..board import Board, Channel
from ..board.charger import charger
from ..board.dev_boards import ready_made
from ..board.figures import channel_config
from .circuit import GND, channel_net


class ChannelNets:
    def __init__(self, board: Board, channel: Channel) -> None:
        self.board, self.channel, self.chip = board, channel, charger(channel)
        config = channel_config(board, channel)
        self.ceiling_ma = config["ceiling_ma"]
        self.amps = config["ceiling_ma"] * self.chip.CURRENT_MAX_PCT / 100_000
        self.most_amps = config["limits"]["over_current_ma"] / 1000
        self.input_v = config["limits"]["vin_max_mv"] / 1000
        self.float_v = config["float_mv"] / 1000
        # The charger is a ready-made board's own; or, like that, it comes with its parts fitted.
        self.built_in = channel is board["channel"][0] and ready_made(board) is not None
        self.by_wires = self.built_in or channel["module"]
        self.vin, self.bat = self.net("VIN"), self.net("BAT")
        self.ground = GND if self.built_in else self.net("PGND")
        # A module's protection switch lies between the cell's minus and the ground.
        self.has_switch = channel["module"] and self.chip.MODULE_MOHM > 0
        self.minus = self.net("B-") if self.has_switch else self.ground
        self.supply = self.vin if channel["cutoff_pin"] is None else self.net("IN")
        self.cell = self.net("CELL") if channel["meter"] else self.bat
        self.amplified = bool(channel["ibat"] and channel["ibat"]["mv_per_a"])
        self.out = self.net("OUT") if self.amplified else self.bat  # the chip's own BAT pin

    def net(self, name: str) -> str:
        return channel_net(self.board, self.channel, name)

    def pin_net(self, role: str, copy: int = 0) -> str:
        """`copy` counts the chips in parallel."""
        return self.net(self.chip.PINS[role]) + (f"_{copy + 1}" if copy else "")
