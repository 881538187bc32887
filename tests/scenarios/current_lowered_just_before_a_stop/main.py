import time

from chargesup import chg

while True:
    time.sleep(45)
    if chg.read()[0]["set_ma"] and chg.read()[0]["can_stop"]:
        chg.disable(channel=0)
        chg.enable(channel=0)
