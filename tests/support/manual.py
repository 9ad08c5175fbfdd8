"""The Python in the README and the docs."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]


def python_blocks(page):
    """Return a Markdown file's blocks of Python, in order."""
    text = (ROOT / page).read_text(encoding="utf-8")
    blocks = re.findall(r"^( *)```py(?:thon)?\n(.*?)^ *```", text, flags=re.DOTALL | re.MULTILINE)
    return [re.sub(rf"(?m)^{indent}", "", code) for indent, code in blocks]
