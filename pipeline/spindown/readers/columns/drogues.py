"""When a drifter lost its drogue, from a column that gives the drogue's state in each row."""

import re

import numpy as np

from spindown.arrays import Booleans, Floats
from spindown.readers.columns.cells import Labels
from spindown.readers.columns.names import bare_name, stated_units
from spindown.readers.columns.quality import NO, YES, meanings
from spindown.readers.columns.table import Column

_ATTACHED = "(drogue.?)?(on|attached|present)|drogued|(with|has).?drogue"
_LOST = "(drogue.?)?(off|lost|detached|absent)|(un|not.?)drogued|(no|without).?drogue"
_UNKNOWN = r"|nan?|n/a|null|none|unknown|uncertain|missing|\?|-1|-9+|9{3,}"
_SENSOR_UNITS = "(?i)m|met(er|re)s?|c(ou)?nts?|%|percent"
_TOLERATED_SHARE = 0.02


def states(column: Column, labels: Labels, counted: Booleans) -> Floats | None:
    """Return 1 for attached, 0 for lost and NaN for unknown; None if the column holds no state.

    Only the `counted` rows have a say in that: a footer may hold anything.
    """
    if re.fullmatch(_SENSOR_UNITS, stated_units(column, "drogue")):
        return None
    yes = 0.0 if re.search("lost|off|^un", bare_name(column)) else 1.0
    patterns = {_ATTACHED: 1.0, _LOST: 0.0, "|".join(YES): yes, "|".join(NO): 1 - yes}
    patterns[f"{_UNKNOWN}|{re.escape(column.name.lower())}"] = np.nan  # Or a repeated header.
    values = [
        next((state for pattern, state in patterns.items() if re.fullmatch(pattern, word)), np.inf)
        for word in meanings(column, labels)
    ]
    state = np.array(values, float)[labels.rows()]
    return None if np.isinf(state[counted]).any() else state


def time_of_loss(time: Floats, state: Floats) -> float:
    """Return `Track.drogue_lost`: the time of the first row without a drogue after the last with.

    A drogue does not come back. If it seems to, in more than a few rows, as when an id was used
    twice, no one time describes it, and it is unknown.
    """
    attached, lost = time[state == 1], time[state == 0]
    if not attached.size:
        return -np.inf if lost.size else np.nan
    later = lost > attached.max()
    if np.sum(~later) > _TOLERATED_SHARE * attached.size:
        return np.nan
    return float(lost[later].min(initial=np.inf))
