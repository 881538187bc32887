import time

from chargesup import chg

while True:
    time.sleep(7)
    with chg.paused():
        time.sleep(1)
