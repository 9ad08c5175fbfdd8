"""The frequencies of the four strongest tides."""

TIDES = {"O1": 0.9295, "K1": 1.0027, "M2": 1.9323, "S2": 2.0}  # cycles/day
