"""The paper's experiments."""

from spindown.settings.base import Section


class PaperSettings(Section):
    """The size and seed of the experiments."""
