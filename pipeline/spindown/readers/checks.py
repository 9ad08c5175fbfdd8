"""The last step from a file's tables to its tracks: checks that concern the file as a whole."""

from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from spindown.readers.warnings import warn
from spindown.settings.grid import GridSettings
from spindown.tracks.cleaning import CONFLICTING, loss_warning, valid_fixes
from spindown.tracks.identity import is_double
from spindown.tracks.rollover import without_rollover
from spindown.tracks.track import Track

if TYPE_CHECKING:
    from spindown.readers.columns.rows import Rows

_DEFAULTS = GridSettings()


def checked_tracks(
    source: Path | str, tables: Iterable["Rows"], notes: dict[str, str] | None = None
) -> Iterator[Track]:
    """Yield the tracks of all of a source's tables, and then give its warnings.

    What was understood of the tables is added to `notes`.
    """
    warnings: dict[str, str] = {}
    used, dropped, misdated = 0, Counter[str](), 0
    for rows in tables:
        warnings = rows.warnings | warnings
        if notes is not None:
            notes.update(rows.notes)
        for track in rows.tracks():
            mended, count = without_rollover(track)
            valid = valid_fixes(mended, _DEFAULTS)
            used, dropped, misdated = used + len(valid), dropped + valid.dropped, misdated + count
            if (conflicts := valid.dropped[CONFLICTING]) and is_double(mended):
                warnings["conflicts"] = (
                    f"{conflicts:,} rows of {track.id} give a second position at a time that has "
                    "one, and are dropped. If they are another drifter's, give it its own id."
                )
            yield mended
    for kind, text in warnings.items():
        warn(source, kind, text)
    warn_of_rollover(source, misdated)
    if loss := loss_warning(used, dropped):
        warn(source, "loss", loss)


def warn_of_rollover(subject: Path | str, rows: int) -> None:
    if rows:
        text = (
            f"{rows:,} dates were wrong by 1,024 weeks, as after a GPS week rollover. They are "
            "corrected, since the track then goes on unbroken."
        )
        warn(subject, "rollover", text)
