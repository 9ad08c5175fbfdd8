"""Finding the files under a path, and telling when they change.

The workflow calls this while it plans, so it uses the standard library alone.
"""

import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

from spindown.checksums import stamp

_CACHE_TAG = "CACHEDIR.TAG"
_CACHE_SIGNATURE = "Signature: 8a477f597d28d172789f06886806bc55\n"
_STORE_MARKS = (".zgroup", ".zmetadata", "zarr.json")
_STORES_WITHIN = ("*.zarr", "*/.zgroup", "*/*/zarr.json")


def find_files(source: Path) -> Iterator[Path]:
    """Yield the files and Zarr stores at or under `source`, in order of name.

    Hidden files, logs, caches and folders of results are passed over.
    """
    if source.is_dir() and not is_store(source):
        yield from _search(source, set())
    else:
        yield source


def fingerprint(path: Path | str) -> str:
    """Return a digest of the names and states of the files that a local source holds."""
    source = Path(path)
    parent = str(source.parent)
    state = hashlib.sha256()
    for file in [*find_files(source), *directory_files(source)]:
        for member in sorted(file.rglob("*")) if file.is_dir() else [file]:
            state.update(os.fsencode(f"{str(member).removeprefix(parent)} {file_state(member)}\n"))
    return state.hexdigest()[:32]


def file_state(file: Path) -> str:
    """Return what changes whenever a file is written, even by `cp -p`, or may no longer be read."""
    return stamp(file) if os.access(file, os.R_OK) else "unreadable"


def directory_files(path: Path) -> list[Path]:
    """Return the `dirfl_*.dat` files beside a `buoydata_*` file, and none for any other."""
    if not path.name.startswith("buoydata"):
        return []
    return sorted([*path.parent.glob("dirfl*.dat"), *path.parent.glob("dirfl*.dat.gz")])


def is_store(folder: Path) -> bool:
    """Tell whether `folder` is a Zarr store, whole or not.

    A folder that only has the suffix may hold stores instead, one for each process of a model.
    """
    if any((folder / mark).is_file() for mark in _STORE_MARKS):
        return True
    is_named = folder.suffix == ".zarr" and folder.is_dir()
    return is_named and not any(any(folder.glob(inner)) for inner in _STORES_WITHIN)


def is_results(folder: Path) -> bool:
    """Tell whether a run has written its results in `folder`, or begun to."""
    return (folder / "segments.zarr").is_dir() or any(folder.glob(f"work/*/{_CACHE_TAG}"))


def make_cache_folder(folder: Path) -> None:
    """Create `folder`, tagged so that searches for drifters, and backup tools, pass it over."""
    folder.mkdir(parents=True, exist_ok=True)
    tag = folder / _CACHE_TAG
    if not tag.exists():
        tag.write_text(_CACHE_SIGNATURE)


def _search(folder: Path, visited: set[Path]) -> Iterator[Path]:
    visited.add(folder.resolve())
    for item in sorted(os.scandir(folder), key=lambda item: item.name):
        path = folder / item.name
        if item.name.startswith((".", "__MACOSX")) or item.name.endswith(".log"):
            continue
        if not item.is_dir() or not os.access(path, os.R_OK | os.X_OK) or is_store(path):
            yield path
        elif not (path.resolve() in visited or (path / _CACHE_TAG).exists() or is_results(path)):
            yield from _search(path, visited)
