"""Simulated series and drifters, whose damping timescale is known."""
