import time

import machine

time.sleep(14)
machine.reset()
