"""Drifter physics and the drifter model: arrays in, arrays out."""
