"""Faults that a user can mend. They are shown as a message, without a traceback."""

from collections.abc import Mapping

ERROR_MARK = "Error: "


class SpindownError(Exception):
    """The message names the file, address or setting at fault, the cause, and what to do."""


class SettingsError(SpindownError):
    """A setting is unknown or impossible."""


class UnreadableError(SpindownError):
    """One file cannot be read. It is named and counted, and the other files go on."""


class UnusableTrackError(SpindownError):
    """One drifter cannot be used. It is counted under `reason`, and the others go on.

    `dropped` counts all its rows, by reason.
    """

    def __init__(
        self, reason: str, detail: str = "", dropped: Mapping[str, int] | None = None
    ) -> None:
        super().__init__(f"{reason}: {detail}" if detail else reason)
        self.reason = reason
        self.detail = detail
        self.dropped = dict(dropped or {})
