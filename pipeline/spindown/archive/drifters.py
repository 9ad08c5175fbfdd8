"""What the sources with one download for each drifter have in common."""

from collections.abc import Callable

from spindown.archive.client import RequestError
from spindown.archive.mirror import Mirror, RemoteFile
from spindown.archive.selection import NOT_SELECTED, choose
from spindown.readers.catalog import DOWNLOAD_FAILED, REFRESH_FAILED, Catalog, Entry, SetAside
from spindown.settings.selection import SelectSettings

Offer = list[tuple[str, RemoteFile]]  # Each drifter's id and file. An id may occur twice.


def fetch_drifters(
    offer: Offer,
    mirror: Mirror,
    refresh: bool,
    select: SelectSettings,
    ruled_out: Callable[[set[str], bool], dict[str, str]],
) -> Catalog:
    """Fetch the selected drifters that can qualify, and list them.

    `ruled_out(ids, may_ask)` gives the reason why each of some ids cannot. It may use the network
    only if there is a download that it could spare.
    """
    offered = {id for id, _ in offer}
    chosen = choose(offered, select)
    files = [file for id, file in offer if id in chosen]
    may_ask = refresh or not all(mirror.is_current(file.name) for file in files)
    reasons = dict.fromkeys(offered - chosen, NOT_SELECTED) | ruled_out(chosen, may_ask)
    offer = [(id, file) for id, file in offer if id not in reasons]
    if refresh:
        mirror.recheck_unless_listed_alike(file for _, file in offer)
    faults = mirror.sync([file for _, file in offer])

    catalog = Catalog([], [SetAside(id, reason) for id, reason in reasons.items()])
    for id, file in offer:
        if version := mirror.version(file.name):
            catalog.entries.append(Entry(id, version, mirror.manifest.path(file.name)))
        if file.name in faults:
            add_failure(catalog, id, faults[file.name], copy_kept=bool(version))
    return catalog


def add_failure(catalog: Catalog, id: str, fault: RequestError, *, copy_kept: bool) -> None:
    """Record what a failed download means for a drifter, and what the user can do."""
    advice = "The next run tries again; if it keeps failing, try another source or a mirror."
    if copy_kept:
        detail = f"{fault}. The last good copy is used. {advice}"
        catalog.faults.append(SetAside(id, REFRESH_FAILED, detail))
    else:
        catalog.add_missing(SetAside(id, DOWNLOAD_FAILED, f"{fault}. {advice}"))
