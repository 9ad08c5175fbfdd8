"""Receipts: each job's record of what it was made from. They alone decide what is out of date.

A job's receipt is deleted before the job starts, and written when all else is in place. It holds

    params      a digest of the rule's params: the settings and versions that bear on the result
    inputs      the `serial` of each receipt that the job built on
    products    the files and stores that it wrote
    serial      a random name for this execution of the job

and the job's counts. Receipts lie in the results folder and name paths relative to it, so they
hold wherever the folder is moved and however it is spelt. Snakemake's own records go by path and
by working folder: they may cause a needless job, but are never trusted to skip one.
"""

import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from spindown import __version__
from spindown.digest import digest
from spindown.files import read_json, write_json
from spindown.stores.layout import Layout

Facts: TypeAlias = dict[str, Any]
"""What a stage returns for its receipt: JSON values, and under `products` a list of paths."""


def write_receipt(
    path: Path, layout: Layout, params: Mapping[str, Any], inputs: Iterable[Path], facts: Facts
) -> None:
    """Record a finished job, which read the results behind the receipts `inputs`."""

    def name(file: Path) -> str:
        return file.relative_to(layout.root).as_posix()

    origin = {
        "serial": uuid.uuid4().hex,
        "params": _params_digest(params),
        "inputs": {name(one): read_receipt(one)["serial"] for one in inputs},
        "products": [name(product) for product in facts.get("products", ())],
    }
    write_json(path, facts | origin)


def read_receipt(path: Path) -> dict[str, Any]:
    """Return a receipt, or an empty one if it is absent or damaged."""
    try:
        return read_json(path)
    except (OSError, ValueError):
        return {}


def is_current(receipt: Mapping[str, Any], layout: Layout, params: Mapping[str, Any]) -> bool:
    """Tell whether a job ran with these params, and whether its results still stand."""
    return receipt.get("params") == _params_digest(params) and is_intact(receipt, layout)


def is_intact(receipt: Mapping[str, Any], layout: Layout) -> bool:
    """Tell whether a job's products are all there, and none of its inputs has been made anew."""
    return (
        "inputs" in receipt
        and all((layout.root / name).exists() for name in receipt["products"])
        and all(
            read_receipt(layout.root / name).get("serial") == serial
            for name, serial in receipt["inputs"].items()
        )
    )


def _params_digest(params: Mapping[str, Any]) -> str:
    return digest(params, __version__)
