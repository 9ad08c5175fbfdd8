"""The cache's folders: one for each source and address, used by one run at a time."""

import itertools
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from spindown.checksums import DamagedError
from spindown.digest import digest
from spindown.errors import SpindownError
from spindown.files import locked, read_json, remove, write_json
from spindown.readers.paths import make_cache_folder
from spindown.settings.download import without_secret

log = logging.getLogger(__name__)

FORMAT_VERSION = 1

_ABOUT = "about.json"


@contextmanager
def open_folder(cache: Path, source: str, address: str) -> Iterator[Path]:
    """Yield the folder for an address, which has no secret, once no other run is updating it."""
    for path in sorted(cache.glob(f"*/{_ABOUT}")):
        try:
            _remove_secret(path.parent)
        except PermissionError:  # Another user's folder in a shared cache.
            log.warning("A folder in %s holds a password, which only its owner can remove.", cache)
    folder = cache / _folder_name(source, address)
    make_cache_folder(folder)
    with _locked(folder):
        about, wanted = _about(folder), {"format_version": FORMAT_VERSION, "address": address}
        if isinstance(version := about.get("format_version"), int) and version > FORMAT_VERSION:
            raise SpindownError(
                f"{folder / _ABOUT} has format version {version}, and this Spindown reads version "
                f"{FORMAT_VERSION}. Upgrade Spindown, or choose another cache. If no later "
                "release has used this one, the file is damaged: delete it."
            )
        if about != wanted:
            if (folder / _ABOUT).exists():
                log.warning(DamagedError(folder / _ABOUT).notice)
            write_json(folder / _ABOUT, wanted)
        yield folder


def _folder_name(source: str, address: str) -> str:
    return f"{source}-{digest(address)[:12]}"


def _about(folder: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(read_json(folder / _ABOUT))
    return {}


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(folder / ".lock", wait=False))
        except TimeoutError:
            log.info("Waiting for another run that is updating %s.", folder)
            stack.enter_context(locked(folder / ".lock"))
        yield


def _remove_secret(folder: Path) -> None:
    """Take the password out of a folder that release 0.1 filled, and out of its name.

    `about.json` is rewritten last, so that the next run finishes what a killed one began.
    """
    about = _about(folder)
    address = without_secret(written := str(about.get("address", "")))
    if address == written or about.get("format_version") != FORMAT_VERSION:
        return
    with _locked(folder):
        if _about(folder) != about:  # Another run has done it meanwhile.
            return
        _clean_listing(folder / "listing.json")
        name = _folder_name(folder.name.rpartition("-")[0], address)
        spares = (f"{name}.unused{number}" for number in itertools.count(1))
        targets = map(folder.with_name, itertools.chain([name], spares))
        target = next(each for each in targets if each == folder or not each.exists())
        folder.rename(target)
        write_json(target / _ABOUT, about | {"address": address})
    if target.name != name:
        log.warning("%s is a second copy of %s, and can be deleted.", target, address)


def _clean_listing(path: Path) -> None:
    try:
        listing = read_json(path)
    except (FileNotFoundError, ValueError):
        return remove(path)
    for page in listing.get("folders", {}).values():
        page["url"] = without_secret(page["url"])
    return write_json(path, listing)
