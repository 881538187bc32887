"""A board on a serial port, reached through mpremote. Connecting never resets it."""

import contextlib
import io
import json
import os
import time
from collections.abc import Iterator
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport
from serial.tools.list_ports import comports

from ..errors import UserError

_PATIENCE_S = 4


class ConnectionLost(UserError):
    """The board is not there, or has stopped answering."""


class Device:
    def __init__(self, port: str) -> None:
        self.port = port
        try:
            self.transport = SerialTransport(port, timeout=_PATIENCE_S)
        except (TransportError, ValueError):
            raise ConnectionLost(_why_not(port)) from None

    def enter(self) -> None:
        # Ctrl-C is lost if it lands in a callback, so there is a second try.
        for _ in range(2):
            with contextlib.suppress(TransportError), contextlib.redirect_stdout(io.StringIO()):
                self.transport.enter_raw_repl(soft_reset=False, timeout_overall=_PATIENCE_S)
                return
        raise ConnectionLost(
            f"no MicroPython answers on {self.port}; install it from https://micropython.org/download/, "
            "or choose another --port"
        )

    def soft_reset(self) -> None:
        """Stay in the raw REPL, so that boot.py runs and main.py does not."""
        self.transport.serial.write(b"\x04")
        banner = b"raw REPL; CTRL-B to exit\r\n"
        if not self.transport.read_until(1, banner, timeout=90).endswith(banner):
            raise TransportError("no prompt after the reset")

    def run(self, code: str) -> str:
        output, error = self.transport.exec_raw(code, timeout=60)
        if error:
            raise TransportExecError(output, error.decode(errors="replace"))
        return str(output.decode(errors="replace"))

    def ask(self, expression: str) -> Any:
        # The user's callback may print too, so the answer is marked.
        output = self.run(f"import json\nprint('<chg>' + json.dumps({expression}))")
        return json.loads(output.rpartition("<chg>")[2].splitlines()[0])

    def attach(self) -> None:
        """Check that the supervisor is running, and tell it the time."""
        try:
            self.run("from chargesup import chg\nassert chg")
        except TransportExecError:
            raise UserError(
                f"chargesup is not running on {self.port}; install it with: chargectl flash BOARD"
            ) from None
        self.run(f"chg.sync({int(time.time())})")


def _why_not(port: str) -> str:
    if os.name == "posix" and "://" not in port:
        if not os.path.exists(port):
            return f"there is no device at {port}; plug the board in, or leave out --port to search for it"
        if not os.access(port, os.R_OK | os.W_OK):
            return f"no permission to open {port}; add yourself to its group (often dialout) and log in again"
        if os.path.isfile(port) or os.path.isdir(port):
            return f"{port} is not a serial port; choose another --port"
    return f"{port} is busy; close the program that has it open (Thonny, mpremote, a terminal) and try again"


def _find_port() -> str:
    ports = sorted(port.device for port in comports() if port.vid is not None)
    if not ports:
        raise ConnectionLost(
            "no device found; plug the board in with a data cable, or give --port. "
            "A new board needs MicroPython first: https://micropython.org/download/"
        )
    if len(ports) > 1:
        raise UserError(f"there are several devices; choose one with --port: {', '.join(ports)}")
    return str(ports[0])


@contextlib.contextmanager
def connect(port: str | None) -> Iterator[Device]:
    device = Device(port or _find_port())
    try:
        device.enter()
        yield device
    except TransportExecError as error:
        raise UserError(
            f"the board reports {error.error_output.strip().splitlines()[-1]}"
        ) from None
    except (TransportError, OSError) as error:
        if isinstance(error, OSError) and error.filename:
            raise  # a file on this computer
        raise ConnectionLost(
            f"lost the connection to {device.port} ({error}); check the cable and run this again"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            device.transport.exit_raw_repl()
        with contextlib.suppress(OSError):
            device.transport.close()
        device.transport.serial.close()
