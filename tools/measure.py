"""Measurements on the real images, shared by the tests and the benchmark."""

from images import packed

from chargectl.virtual.image import RunningImage

# Allocating under heap_lock raises MemoryError, and the channel is then not served.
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
        assert supervisor._was_served
    micropython.heap_unlock()
    grown = gc.mem_alloc() - before
    supervisor.start_timer()
    assert not any(channel.protection.faults.error for channel in supervisor.channels) and not supervisor.recorder.error
    return grown
print(locked())
"""


def steady_allocation(board: RunningImage, ms: int = 2700) -> int:
    """Bytes allocated by ticks, a log sample, and the status pins' interrupts meanwhile."""
    return int(board.execute(packed(board.world.board, _LOCKED_TICKS % ms)))


def heap_kb(board: RunningImage) -> float:
    return int(board.execute("import gc; gc.collect(); print(gc.mem_alloc())")) / 1024


def free_kb(board: RunningImage) -> float:
    return int(board.execute("import gc; gc.collect(); print(gc.mem_free())")) / 1024


def wifi_starts(board: RunningImage, program_kb: int) -> bool:
    """On an ESP32, after the largest commands and asyncio, while the program holds so much."""
    board.execute("chg.status(); chg.help(); import asyncio")
    try:
        board.execute(f"held = [bytearray(1024) for _ in range({program_kb})]")
        board.execute("import network; network.WLAN()", 60)
    except RuntimeError:
        return False
    return True
