"""Mirrors a device's log into a folder, fetching only what is new, and turns it into rows."""

import base64
import json
import zlib
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from ..analysis.logcsv import Row
from ..board.interpreter import firmware
from ..errors import UserError
from .link import Device

_HELPERS = """
import os, binascii, machine
from chargesup import log as _chg_log
def _chg_size(n):
    return os.stat(_chg_log.segment_path(n))[6]
def _chg_tail(n, have):
    data = _chg_log.read_segment(n)
    return binascii.crc32(data[:have]), binascii.b2a_base64(data[have:]).decode()
"""


def mirror_of(csv: Path) -> Path:
    return csv.with_name(csv.name + ".raw")


def download(device: Device, mirror: Path, progress: Callable[[int, int], None]) -> int:
    """Returns the number of bytes fetched. The mirror keeps what the device's ring has dropped."""
    device.run(_HELPERS)
    identity = {
        "format": 1,
        "device": device.ask("binascii.hexlify(machine.unique_id()).decode()"),
        "channels": device.ask("[reading['channel'] for reading in chg.read()]"),
    }
    sizes = dict(device.ask("[(n, _chg_size(n)) for n in _chg_log.segment_numbers()]"))
    held = {int(path.stem): path.read_bytes() for path in _segments(mirror)}
    other_log = UserError(
        f"{mirror} holds another board's log, or one that has since been erased; pull to a new file name"
    )
    if held and (_identity(mirror) != identity or max(held) > max(sizes, default=-1)):
        raise other_log

    # The newest segment that both sides have is always compared, even if it has not grown.
    wanted = [
        n
        for n, size in sizes.items()
        if size != len(held.get(n, b"")) or n == max(held, default=-1)
    ]
    total = sum(max(0, sizes[n] - len(held.get(n, b""))) for n in wanted)
    fetched = 0
    for number in wanted:
        have = held.get(number, b"")
        check, encoded = device.ask(f"_chg_tail({number}, {len(have)})")
        if check != zlib.crc32(have):
            raise other_log
        tail = base64.b64decode(encoded)
        mirror.mkdir(parents=True, exist_ok=True)
        (mirror / "device.json").write_text(json.dumps(identity))
        with (mirror / f"{number:08}.bin").open("ab") as file:
            file.write(tail)
        fetched += len(tail)
        progress(fetched, max(total, fetched))
    return fetched


def rows(mirror: Path) -> tuple[list[Row], list[str]]:
    """The mirror's records in order, and a line for each piece of damage."""
    found: list[Row] = []
    damage = []
    previous = b""
    for path in _segments(mirror):
        data = path.read_bytes()
        position = 0
        for start, end in [*firmware("logformat").batches(data), (len(data), len(data))]:
            if start > position:
                damage.append(
                    f"{path.name}: {start - position} damaged bytes at offset {position} were skipped"
                )
            position = end
            if start < end and data[start:end] != previous:  # Ctrl-C can make a batch go out twice
                previous = data[start:end]
                try:
                    found += firmware("logreader").records(data, start)
                except ValueError as error:
                    raise UserError(f"{path}: {error}") from None
    return _label(found, _identity(mirror)["channels"] if found else []), damage


def _segments(mirror: Path) -> list[Path]:
    return sorted(mirror.glob("[0-9]" * 8 + ".bin"))


def _identity(mirror: Path) -> Row:
    try:
        return dict(json.loads((mirror / "device.json").read_text()))
    except (OSError, ValueError, TypeError):
        raise UserError(
            f"{mirror}/device.json is missing or damaged; pull to a new file name"
        ) from None


def _label(records: list[Row], names: list[str]) -> list[Row]:
    """Give each row its channel's name, and the wall time if it was set between the same resets."""
    labelled: list[Row] = []
    run: list[Row] = []
    offset: int | None = None
    resets: list[str] = []

    def date() -> None:
        for row in run if offset is not None else ():
            row["utc"] = datetime.fromtimestamp(row["time_s"] + offset, UTC).strftime(
                "%Y-%m-%dT%H:%M:%SZ"
            )
        if offset is not None:
            run.clear()

    for record in records:
        kind = record.pop("kind")
        if kind == "clock":
            offset = record["unix_s"] - record["time_s"]
        elif "channel" not in record:
            run.clear()
            offset = None
            resets.append(kind)
        else:
            index = record["channel"]
            record["channel"] = names[index] if index < len(names) else f"channel{index}"
            record["event"] = " ".join(resets + ["change"] * (kind == "change"))
            resets.clear()
            labelled.append(record)
            run.append(record)
        date()
    return labelled
