"""The settings as they may be stored and shown: with no password in any address."""

from typing import Any

from spindown.settings import Settings
from spindown.settings.download import source_address, without_secret

_BEARING_ON_ESTIMATES = {
    "source", "top", "unusable", "unpooled", "select", "read", "grid", "segments", "fit", "demo",
}  # fmt: skip


def without_secrets(settings: Settings) -> Settings:
    """Return a copy whose addresses have no login."""
    source = settings.source
    return settings.model_copy(
        update={
            "source": without_secret(source) if "://" in source else source,
            "url": settings.url and without_secret(settings.url),
            "download": settings.download.without_secrets(),
        }
    )


def settings_on_record(settings: Settings) -> dict[str, Any]:
    """Return the settings that bear on the estimates. `url` is the address that was used."""
    values = without_secrets(settings).plain()
    values["url"] = source_address(settings.source, settings.url, settings.download)
    return {name: values[name] for name in values if name in {"url", *_BEARING_ON_ESTIMATES}}
