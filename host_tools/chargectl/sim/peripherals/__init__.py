"""The classes of the simulated `machine`. Each function makes them afresh, for one MCU."""
