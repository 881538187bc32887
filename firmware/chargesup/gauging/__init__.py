"""The estimates. They inform people and `chg.limit()`; no timer and no latch rests on them."""
