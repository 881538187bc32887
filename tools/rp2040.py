"""Measurements on the emulated RP2040, shared by the tests and the benchmark."""

from pathlib import Path
from tempfile import TemporaryDirectory

from chargectl.board import Board, load
from chargectl.device import uf2
from chargectl.device.build import Files, device_files
from chargectl.sim import scenario
from chargectl.virtual.emulator import Emulator

# Allocating under heap_lock raises MemoryError, which a channel would latch as an error.
_LOCKED_TICKS = """
import gc, micropython, time
supervisor = chg.supervisor
def locked():
    supervisor.timer.deinit()
    chg.sync()
    supervisor.recorder._checkpoint_s += 1000
    tick, period_ms = supervisor.tick, 240 // len(supervisor.channels)
    gc.collect()
    before = gc.mem_alloc()
    micropython.heap_lock()
    for turn in range(%d // period_ms):
        if turn == 5:
            supervisor.recorder._next_sample_s[0] = 0
        time.sleep_ms(period_ms)
        tick()
    micropython.heap_unlock()
    grown = gc.mem_alloc() - before
    supervisor.timer.init(period=period_ms, callback=tick)
    assert not any(channel.protection.faults.error for channel in supervisor.channels) and not supervisor.recorder.error
    return grown
print(locked())
"""


def boot(
    image: Path, which: str | Board, extra: Files | None = None, prompt: bool = True
) -> Emulator:
    """A board, or the reference board of that name, started from its one-file image."""
    board = load(which) if isinstance(which, str) else which
    with TemporaryDirectory() as folder:
        path = Path(folder) / "board.uf2"
        path.write_bytes(
            uf2.combine(uf2.read_image(image), board, device_files(board) | (extra or {}))
        )
        emulator = Emulator(path, scenario.build(board, start={"soc_pct": 50}))
    if prompt:
        emulator.enter_raw_repl()
    return emulator


def steady_allocation(board: Emulator, ms: int = 2700) -> int:
    """Bytes allocated by ticks, a log sample, and the status pins' hard interrupts meanwhile."""
    return int(board.execute(_LOCKED_TICKS % ms))
