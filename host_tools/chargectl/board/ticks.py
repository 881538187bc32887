"""MicroPython's tick arithmetic, which wraps at 2**30 on both ports."""

PERIOD = 1 << 30
_HALF = PERIOD >> 1


def ticks_diff(later: int, earlier: int) -> int:
    return (later - earlier + _HALF & PERIOD - 1) - _HALF


def ticks_ms() -> int:
    """For firmware modules that are loaded with no board behind them: time stands still."""
    return 0
