"""Receipts: each job's record of what it was made from. They alone decide what is out of date.

A job's receipt is deleted before the job starts, and written when all else is in place. It holds

    params      a digest of the rule's params: the settings and versions that bear on the result
    inputs      the `serial` of each receipt that the job built on
    files       the checksum of each file that it wrote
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
from spindown.checksums import (
    DamagedError,
    check_inventory,
    read_checked_json,
    take_inventory,
    write_checked_json,
)
from spindown.digest import digest
from spindown.stores.layout import Layout

Facts: TypeAlias = dict[str, Any]
"""What a stage returns for its receipt: JSON values, and under `products` a list of paths."""


def write_receipt(
    path: Path, layout: Layout, params: Mapping[str, Any], inputs: Iterable[Path], facts: Facts
) -> None:
    """Record a finished job, which read the results behind the receipts `inputs`."""
    counts = dict(facts)
    origin = {
        "serial": uuid.uuid4().hex,
        "params": _params_digest(params),
        "inputs": {
            one.relative_to(layout.root).as_posix(): read_receipt(one)["serial"] for one in inputs
        },
        "files": take_inventory(layout.root, counts.pop("products", ())),
    }
    write_checked_json(path, counts | origin)


def read_receipt(path: Path) -> dict[str, Any]:
    """Return a receipt, or raise DamagedError."""
    return read_checked_json(path)


def receipt_if_sound(path: Path) -> dict[str, Any]:
    """Return a receipt, or an empty one if it is absent, damaged or of an earlier format."""
    try:
        return read_receipt(path)
    except DamagedError:
        return {}


def find_damage(path: Path, layout: Layout) -> DamagedError | None:
    """Check a finished job's receipt, and every file that the job wrote."""
    try:
        if path.exists():
            # A receipt of format 2 has `products`, and no checksums to check.
            receipt = read_checked_json(path, older="products")
            check_inventory(layout.root, receipt.get("files", {}))
    except DamagedError as damage:
        return damage
    return None


def has_params(receipt: Mapping[str, Any], params: Mapping[str, Any]) -> bool:
    """Tell whether a job ran with these params, in this release."""
    return receipt.get("params") == _params_digest(params)


def inputs_unchanged(receipt: Mapping[str, Any], layout: Layout) -> bool:
    """Tell whether a job has run, and none of those that it built on has run since."""
    return "inputs" in receipt and all(
        receipt_if_sound(layout.root / name).get("serial") == serial
        for name, serial in receipt["inputs"].items()
    )


def _params_digest(params: Mapping[str, Any]) -> str:
    return digest(params, __version__)
