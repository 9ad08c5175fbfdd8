"""Compile the fit once, before the jobs that use it start."""

from spindown.fit.example import fit_example


def compile_fit() -> None:
    """Fill Numba's cache."""
    fit_example()
