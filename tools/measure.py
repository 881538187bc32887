"""Measurements on the real images, shared by the tests and the benchmark."""

from chargectl.virtual.image import RunningImage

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


def steady_allocation(board: RunningImage, ms: int = 2700) -> int:
    """Bytes allocated by ticks, a log sample, and the status pins' interrupts meanwhile."""
    return int(board.execute(_LOCKED_TICKS % ms))
