"""A small copy of the figures' font, with which PDF files are written several times faster.

Matplotlib cuts the font down anew for every PDF file, and spends most of that time on DejaVu
Sans's tables for joining and placing letters, which our labels do not need.
"""

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset
from matplotlib import font_manager

from spindown.report.style import FONT

_FAMILY = "Spindown Sans"
# ASCII, and the signs of our labels. Any other letter falls back on the whole font.
_LETTERS = "".join(map(chr, range(32, 127))) + "°±²×⁻–…−∞≤≥Δℓ’"


@cache
def small_font() -> str:
    """Make the copy known to Matplotlib until the process ends, and return its family's name."""
    options = subset.Options(legacy_kern=True, glyph_names=True, name_IDs=["*"])
    options.drop_tables += ["GPOS", "GSUB", "GDEF", "MATH", "FFTM"]
    folder = tempfile.mkdtemp(prefix="spindown-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path = Path(folder, "font.ttf")
    with subset.load_font(font_manager.findfont(FONT), options) as font:
        subsetter = subset.Subsetter(options)
        subsetter.populate(text=_LETTERS)
        subsetter.subset(font)
        for record in font["name"].names:
            if record.nameID in (1, 4, 16):  # The family's name, under its three headings.
                record.string = _FAMILY
        font.save(path)
    font_manager.fontManager.addfont(path)
    return _FAMILY
