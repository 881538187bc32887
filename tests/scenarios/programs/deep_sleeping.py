import time

import machine

time.sleep(4)
machine.deepsleep(240_000)
