"""Estimates gathered by place, season and drogue. Arrays in, a Dataset out."""
