import time

from chargesup import chg

while True:
    time.sleep(19)
    with chg.paused():
        time.sleep(2)
