"""The entries of the table of models that a run has fitted."""

from collections.abc import Iterable

from spindown.model.table import MODELS, MODULATED, Model, Part


def in_reading_order(names: Iterable[str]) -> list[Model]:
    """Return the named models as the page's tables list them: the modulated one first."""
    return sorted((MODELS[name] for name in names), key=lambda model: model is not MODULATED)


def with_part(names: Iterable[str], part: Part) -> list[Model]:
    """Return those of the named models that have the part."""
    return [MODELS[name] for name in names if part in MODELS[name].parts]
