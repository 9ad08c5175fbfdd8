"""Progress, for someone who is watching."""

import sys

from tqdm import tqdm


def progress_bar(label: str, total: int, unit: str, shown: bool = True) -> tqdm:
    """Return a bar that shows in a terminal and in a notebook, but not in a log."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    size = {"ncols": 79, "nrows": 24}  # Some terminals report none, and tqdm then shows nothing.
    return tqdm(desc=label, total=total, unit=f" {unit}", disable=not (shown and watched), **size)
