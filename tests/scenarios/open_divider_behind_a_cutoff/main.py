import machine, time
from chargesup import chg

while True:
    time.sleep_ms(5); machine.lightsleep(4000)
