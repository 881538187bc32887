"""Gives a board the commands of `chg`, and words its answers for the command line."""

import re

from mpremote.transport import TransportExecError

from ..errors import UserError
from .link import Device

# What the board's messages say, and what that is on the command line.
_REWORDED = (
    (r"; chg\.save\(\) keeps it", ""),
    (r"channel= ", "--channel "),
    (r"chg\.(enable|disable)\(\)", r"chargectl set --\1"),
    (r"chg\.(current|limit)\((\d+)\)", r"chargectl set --\1 \2"),
    (r"chg\.current\(\)", "chargectl set --current"),
    (r"chg\.limit\((\d+), resume=(\d+)\)", r"chargectl set --limit \1 --resume \2"),
    (r"chg\.save\(\) and ", ""),
    (r"chg\.(clear|selftest|status)\(\)", r"chargectl \1"),
    (r"chg\.limits\(\)", "chargectl check"),
    (r"chg\.help\('\w+'\)", "chargectl status"),
)


def call(device: Device, command: str, *arguments: object, **named: object) -> str:
    """What it printed."""
    if not device.ask(f"hasattr(chg, {command!r})"):
        raise UserError("the board's firmware is too old for this; upgrade it with chargectl flash")
    try:
        return reworded(device.run(f"chg.{command}(*{arguments!r}, **{named!r})"))
    except TransportExecError as error:
        kind, _, message = error.error_output.strip().splitlines()[-1].partition(": ")
        if kind != "ValueError":
            raise
        raise UserError(reworded(message)) from None


def reworded(text: str) -> str:
    for pattern, replacement in _REWORDED:
        text = re.sub(pattern, replacement, text)
    return text.replace("\r", "").rstrip()
