import time

import machine

while True:
    time.sleep_ms(5)
    machine.lightsleep(4000)
