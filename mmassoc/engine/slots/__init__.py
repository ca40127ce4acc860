"""The slot engine: one file after another, delivery by delivery. It is exact for the paper."""
