"""Installs the firmware. New files are copied beside the old, verified, and only then swapped in."""

import hashlib
import re
from collections.abc import Callable

from ..board.file import Board
from ..board.mcus import MCUS
from ..errors import UserError
from .build import PACKAGE, Files, is_foreign_boot
from .link import Device

_HELPERS = """
import os, sys, hashlib, binascii
def _chg_hashes(folder):
    found = {}
    for entry in os.ilistdir(folder):
        path = folder + '/' + entry[0]
        if entry[1] & 0x4000:
            found.update(_chg_hashes(path))
        else:
            found[path] = _chg_hash(path)
    return found
def _chg_hash(path):
    with open(path, 'rb') as f:
        return binascii.hexlify(hashlib.sha256(f.read()).digest()).decode()
def _chg_halt():
    chg = getattr(sys.modules.get('chargesup'), 'chg', None)
    if chg:
        chg.supervisor.halt()
"""


def install(
    device: Device, board: Board, files: Files, force: bool, progress: Callable[[int, int], None]
) -> list[str]:
    """Returns notes for the user."""
    device.run(_HELPERS)
    _check_runtime(device, board)
    root = device.ask("os.listdir('/')")
    if "chargesup" in root or "chargesup.py" in root:
        raise UserError(
            "/chargesup on the board would hide the firmware; rename or remove it with mpremote"
        )
    notes = []
    old_boot = bytes(device.transport.fs_readfile("/boot.py")) if "boot.py" in root else b""
    backup = None
    if is_foreign_boot(old_boot):
        if not force:
            raise UserError(
                "the board has a boot.py that is not chargesup's; move its code into main.py, "
                "or give --force to replace it and keep a copy"
            )
        backup = next(
            name for n in range(len(root) + 1) if (name := f"boot.py.bak{n or ''}") not in root
        )
        notes.append(f"The old boot.py is now /{backup}.")

    for folder in ("/lib", f"/{PACKAGE}", f"/{PACKAGE}/chips"):
        device.run(f"try: os.mkdir({folder!r})\nexcept OSError: os.stat({folder!r})")
    present = device.ask(f"_chg_hashes('/{PACKAGE}')") | {"/boot.py": _digest(old_boot)}
    wanted = {"/" + name: content for name, content in files.items()}
    changed = {
        path: content for path, content in wanted.items() if present.get(path) != _digest(content)
    }
    total, done = sum(map(len, changed.values())), 0
    for path, content in changed.items():
        if present.get(path + ".new") != _digest(content):  # an interrupted run may have left it
            _copy(device, path + ".new", content)
        done += len(content)
        progress(done, total)

    if backup:
        _copy(device, "/" + backup, old_boot)
    stale = [
        path for path in present if path not in wanted and path.removesuffix(".new") not in changed
    ]
    # The old supervisor stops its chargers first: the new board file may not know their pins.
    device.run(
        f"_chg_halt()\nfor p in {list(changed)!r}: os.rename(p + '.new', p)\nfor p in {stale!r}: os.remove(p)"
    )
    device.soft_reset()
    device.run("import chargesup\nchargesup.start()")  # shows the error, if it did not start
    device.attach()
    if "main.py" in root:  # which runs only after a reset at the ordinary prompt
        device.transport.exit_raw_repl()
        device.transport.serial.write(b"\x04")
        device.transport.read_until(1, b"soft reboot", timeout_overall=5)
    return [
        f"Copied and verified {len(changed)} of {len(files)} files; the rest were up to date.",
        *notes,
    ]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _copy(device: Device, path: str, content: bytes) -> None:
    try:
        device.transport.fs_writefile(path, content, chunk_size=1024)
    except OSError as error:
        if error.errno != 28:
            raise
        raise UserError(
            "the board's filesystem is full; remove some files with mpremote, then run this again"
        ) from None
    if device.ask(f"_chg_hash({path!r})") != _digest(content):
        raise UserError(f"{path} did not arrive intact; run this again")


def _check_runtime(device: Device, board: Board) -> None:
    name, version = device.ask("(sys.implementation.name, sys.implementation.version[:2])")
    if name != "micropython" or version < [1, 24]:
        raise UserError(
            f"the board runs {name} {version[0]}.{version[1]}; "
            "install MicroPython 1.24 or later from https://micropython.org/download/"
        )
    machine = device.ask("os.uname().machine if hasattr(os, 'uname') else sys.platform")
    expected = MCUS[board["mcu"]].title
    if re.sub(r"[^A-Z0-9]", "", machine.rpartition(" with ")[2].upper()) != expected:
        raise UserError(
            f"{board['name']} is for an {expected}, but {device.port} is a '{machine}'; "
            "choose a board file for that MCU, or another --port"
        )
