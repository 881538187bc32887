"""The second stage: whether there is an input and a cell, and what the chip is doing."""
