"""Lengths of time, and the step of the grid on which drifters are fitted."""

import math

HOUR = 3600.0  # s
DAY = 86400.0  # s

STEP_SECONDS = 2 * HOUR
STEP_DAYS = 1 / 12
RADIANS = 2 * math.pi * STEP_DAYS  # Per sample, for one cycle per day.
