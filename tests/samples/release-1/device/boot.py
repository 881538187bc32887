# chargesup boot file: `chargectl flash` replaces it. Your own code goes in main.py.
import chargesup

chg = chargesup.start()
