"""Names and messages without the sender's folders and logins: a report is passed around."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import urlsplit

from spindown.settings import Settings

_FOLDERS = re.compile(r"(?<![\w:/<.*])(?:~|\.{1,2})?(?:/[^\s/<>]+)+/(?=\S)")
_PATH_SETTINGS = ("source", "results", "cache")
_NOT_METHOD = (*_PATH_SETTINGS, "url", "refresh", "download", "compute", "plots")


def file_name(source: str) -> str:
    """Return the last part of a path or an address. A name such as `hourly` stays as it is."""
    if "://" in source:
        address = urlsplit(source)
        return PurePosixPath(address.path).name or address.hostname or ""
    name = Path(source).name
    return name if name not in ("", "..") else Path(source).resolve().name


def without_folders(message: str, source: str) -> str:
    """Cut each path in a message down to its file's name, or to its place within the source."""
    if "/" in source and "://" not in source:
        given = Path(source)
        # These are known, so they may hold spaces.
        for path in (given.expanduser().resolve(), given.expanduser().absolute(), given):
            if path.parent.name:
                message = message.replace(f"{path.parent}/", "")
    return _FOLDERS.sub("", message)


def setting_rows(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield each setting's dotted name and its value as `config.yaml` would spell it."""
    for name, value in settings.items():
        if isinstance(value, Mapping) and value:
            yield from setting_rows(value, f"{prefix}{name}.")
            continue
        is_local = name == "url" and value and not str(value).startswith(("http", "s3"))
        shown = file_name(value) if is_local or prefix + name in _PATH_SETTINGS else value
        yield prefix + name, re.sub("://[^/]*@", "://", json.dumps(shown, ensure_ascii=False))


def changed_settings(settings: Mapping[str, Any]) -> list[str]:
    """Name the settings that bear on the results and differ from their defaults."""
    defaults = dict(setting_rows(Settings().plain()))
    idle = _NOT_METHOD if settings["source"] == "demo" else (*_NOT_METHOD, "demo")
    return [
        name
        for name, value in setting_rows(settings)
        if name.split(".")[0] not in idle and value != defaults.get(name)
    ]
