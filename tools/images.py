"""Finds the official RP2040 images that the emulator's tests and the benchmark run on."""

import os
from pathlib import Path

from platformdirs import user_cache_path

FOLDER = user_cache_path("chargesup")
HOW_TO_GET = f"put RPI_PICO's .uf2 from micropython.org/download in {FOLDER}"


def find() -> list[Path]:
    """Newest first: the date is in an official image's name. CHARGESUP_UF2 overrides the search."""
    if given := os.environ.get("CHARGESUP_UF2"):
        return [Path(given)]
    return sorted(FOLDER.rglob("RPI_PICO-*.uf2"), key=lambda path: path.name, reverse=True)
