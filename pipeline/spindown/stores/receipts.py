"""Receipts: the small files that Snakemake tracks in place of the stores.

Snakemake deletes a job's outputs before it runs and when it fails, which the last good results
must survive. So a job replaces its stores by itself, and its declared output is a receipt that
lists them beside the job's counts.
"""

import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spindown.files import read_json, remove, write_json
from spindown.stores.layout import Layout


def write_receipt(path: Path, layout: Layout, products: Sequence[Path] = (), **facts: Any) -> None:
    """Vouch for `products`. The receipt's `serial` tells one run of a job from another."""
    names = [product.relative_to(layout.root).as_posix() for product in products]
    write_json(path, {"serial": uuid.uuid4().hex, "products": names, **facts})


def all_honoured(layout: Layout) -> bool:
    """Tell whether everything that the receipts vouch for is still there."""
    try:
        receipts = [read_json(path) for path in layout.receipts.rglob("*.json")]
    except ValueError:
        return False
    return all((layout.root / name).exists() for one in receipts for name in one["products"])


def void_all(layout: Layout) -> None:
    """Make every stage run again. Downloads, tracks and fits are still reused."""
    remove(layout.receipts)
