"""Prints a module that makes mypy hold every chip file to the `Chip` interface."""

from chargectl.board.interpreter import chip_names

print("from chargesup.chips.interface import Chip")
for name in chip_names():
    print(f"from chargesup.chips import {name}\n{name}_states_everything: Chip = {name}")
