"""Measurements on the real images, shared by the tests and the benchmark."""

import json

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
_STAND_IN_CLIENT = """
import json, network, sys
wifi = network.WLAN()  # on an ESP32 this starts the driver; its emulator has no radio to turn on
if sys.platform == 'rp2':
    wifi.active(True)
class Client:
    server, sent = '192.168.1.10', {}
    def connect(self, *arguments, **named):
        pass
    set_callback = set_last_will = subscribe = check_msg = ping = connect
    def publish(self, topic, payload, retain, qos):
        self.sent[topic.split('/')[-1]] = len(payload)
client = Client()
chg.read()
"""
_PUBLISHING = """
from chargesup.homeassistant import HomeAssistant
ha = HomeAssistant(chg, client, control=True)
ha.poll()
assert ha.error is None, ha.error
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


def home_assistant(board: RunningImage) -> tuple[float, dict[str, int]]:
    """The KB that it adds to a program that reads the charger, and the bytes sent on each topic."""
    board.execute(_STAND_IN_CLIENT, 60)
    before_kb = heap_kb(board)
    board.execute(_PUBLISHING, 60)
    sent = json.loads(board.execute("print(json.dumps(client.sent)); client.sent.clear()"))
    return heap_kb(board) - before_kb, sent
