"""The files that go on a device: boot.py, the compiled package, and the board's figures."""

import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import mpy_cross

from ..board import Board
from ..board.figures import config_files
from ..board.interpreter import chip_names
from ..errors import UserError
from ..resources import FIRMWARE

PACKAGE = "lib/chargesup"
Files = dict[str, bytes]


def device_files(board: Board) -> Files:
    """By path from the device's root. boot.py comes last, as the file that sets the rest going."""
    package = FIRMWARE / "chargesup"
    used = "".join(
        (package / f"chips/{each['chip']}.py").read_text("utf-8").lower()
        for each in board["channel"]
    )
    unused = {
        name for name in chip_names() if name not in used
    }  # a chip's file may import its twin's
    sources = [path for path in sorted(package.rglob("*.py")) if path.stem not in unused]
    files = {}
    with TemporaryDirectory() as folder:
        draft, target = Path(folder) / "in.py", Path(folder) / "out.mpy"
        for source in sources:
            name = source.relative_to(package)
            # As a constant, it lets the compiler leave out the imports that only mypy needs.
            text = source.read_bytes().replace(
                b"TYPE_CHECKING = False", b"TYPE_CHECKING = const(False)"
            )
            draft.write_bytes(text)
            compiler = mpy_cross.run(
                "-s", name.name, "-o", str(target), str(draft), stderr=subprocess.PIPE
            )
            complaint = compiler.communicate()[1]
            if compiler.returncode:
                raise UserError(f"mpy-cross refuses {source}:\n{complaint.decode()}")
            files[f"{PACKAGE}/{name.with_suffix('.mpy').as_posix()}"] = target.read_bytes()
    files.update(config_files(board))
    files["boot.py"] = (FIRMWARE / "boot.py").read_bytes()
    return files


def is_foreign_boot(content: bytes) -> bool:
    """An ESP32 comes with a boot.py of comments alone, which is nobody's work."""
    code = [
        line for line in content.splitlines() if line.strip() and not line.strip().startswith(b"#")
    ]
    ours = (FIRMWARE / "boot.py").read_bytes().splitlines()
    return any(line not in ours for line in code)


def write_folder(files: Files, folder: Path) -> None:
    boot = folder / "boot.py"
    if boot.is_file() and is_foreign_boot(boot.read_bytes()):
        raise UserError(f"{boot} is not chargesup's; choose another --out folder, or move it away")
    for stale in (folder / PACKAGE).rglob("*.mpy"):
        stale.unlink()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
