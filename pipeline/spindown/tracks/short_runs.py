"""Runs of samples that give no segment, and what `segments.min_periods` would make of them."""

from collections.abc import Iterable, Sequence

from spindown.settings.segments import FEWEST_PERIODS

_ADVISED_PERIODS = 15  # Below this the pooled estimate is much less certain.


def advice(periods_by_drifter: Iterable[Sequence[float]]) -> str | None:
    """Say what the setting would add and how to write it, given the lengths of `Runs.unused`."""
    drifters = [periods for periods in periods_by_drifter if periods]
    if not drifters:
        return None
    lengths = [one for periods in drifters for one in periods]
    mostly_longer = sum(one >= _ADVISED_PERIODS for one in lengths) >= 0.75 * len(lengths)
    least = _ADVISED_PERIODS if mostly_longer else FEWEST_PERIODS
    added = sum(one >= least for one in lengths)
    sources = sum(max(periods) >= least for periods in drifters)
    return (
        f"Setting segments.min_periods to {least} would add {added:,} short "
        f"segment{'s' * (added > 1)}, from {sources:,} drifter{'s' * (sources > 1)}. Write "
        f'--config segments="{{min_periods: {least}}}", or in Python '
        f'segments={{"min_periods": {least}}}.'
    )
