import time

import machine

while True:
    time.sleep(5)
    machine.deepsleep(300000)
