"""From `config.yaml` and the command line to checked settings."""

import codecs
import re
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from functools import reduce
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError
from pydantic_core import ErrorDetails

from spindown.errors import SettingsError
from spindown.settings import Settings

_NULLS = ("~", "null", "Null", "NULL", "None")
_MARKED_ENCODINGS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def config_file(home: Path) -> Path:
    """Return the working folder's `config.yaml` if it has one, and otherwise the workflow's."""
    own = Path("config.yaml")
    return own if own.exists() else home / own


def load_settings(
    files: Sequence[Path], overrides: Mapping[str, Any], overrides_name: str = "--config"
) -> Settings:
    """Return the defaults, overlaid with each file in turn and then with `overrides`."""
    values = reduce(_merged, [*map(read_config, files), _normalised(overrides)])
    sections = Settings().plain()
    for name, value in list(values.items()):
        if value is None and isinstance(sections.get(name), dict):
            del values[name]  # A heading whose keys are all commented out.
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        where = " or ".join([*map(str, files), *([overrides_name] if overrides else [])])
        faults = "\n".join(f"  {_explain(fault)}" for fault in error.errors())
        raise SettingsError(f"The settings in {where} cannot be used:\n{faults}") from None


def read_config(file: Path) -> dict[str, Any]:
    """Return a YAML file's content with each value as text, for the schema to interpret.

    YAML's own guesses would read the id 0123 as 83, and 1e3 as text.
    """
    try:
        content = yaml.load(_decoded(file), Loader=_TextLoader)
    except yaml.YAMLError as error:
        # The library would quote the line, which may hold a password.
        cause = re.sub(r' +in "<unicode string>", (.*):\n.*\n.*', r"  at \1", str(error))
        raise SettingsError(f"{file} is not valid YAML: {cause}") from None
    except OSError as error:
        raise SettingsError(f"{file} cannot be read: {error.strerror}.") from None
    if not isinstance(content or {}, dict):
        raise SettingsError(f"{file} must hold `key: value` lines.")
    return _normalised(content or {})


def parse_pairs(pairs: Sequence[str]) -> dict[str, Any]:
    """Read `key=value` arguments as Snakemake's `--config` does: a value may be YAML."""
    values: dict[str, Any] = {}
    for pair in pairs:
        key, equals, text = pair.partition("=")
        if not equals:
            raise SettingsError(f"--config takes key=value, not {pair!r}.")
        try:
            values = _merged(values, {key: yaml.load(text, Loader=_TextLoader)})
        except yaml.YAMLError:
            values[key] = text
    return values


def _merged(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Overlay one nested mapping on another."""
    result = dict(base)
    for key, value in overrides.items():
        both = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        result[key] = _merged(base[key], value) if both else value
    return result


class _TextLoader(yaml.BaseLoader):
    """Keeps every value as text."""

    def construct_scalar(self, node: Any) -> Any:
        """Tell a key with no value from one whose value is the empty text in quotes."""
        return super().construct_scalar(node) if node.value or node.style else None

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        """Refuse a key given twice, of which YAML would silently keep the last."""
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(None, None, f"{key.value} is set twice", key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def _decoded(file: Path) -> str:
    raw = file.read_bytes()
    marked = (name for mark, name in _MARKED_ENCODINGS.items() if raw.startswith(mark))
    text = raw.decode(next(marked, "utf-8-sig"), errors="replace")
    # A legacy code page is harmless in a comment, but in a value it could only be guessed.
    for number, line in enumerate(text.splitlines(), start=1):
        if {"\ufffd", "\0"} & set(f" {line}".partition(" #")[0]):
            raise SettingsError(f"{file}, line {number}, is not UTF-8. Save the file as UTF-8.")
    return text


def _normalised(value: Any) -> Any:
    """Turn each spelling of "nothing" into None, and whole numbers back into text."""
    if isinstance(value, Mapping):
        return {key: _normalised(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_normalised(item) for item in value]
    if type(value) is int:
        return str(value)
    return None if isinstance(value, str) and value in _NULLS else value


def _explain(fault: ErrorDetails) -> str:
    name = ".".join(map(str, fault["loc"]))
    if fault["type"] == "extra_forbidden":
        return f"{name}: there is no such setting.{_suggestion(name)}"
    message = fault["msg"].removeprefix("Value error, ")
    if isinstance(fault["input"], Mapping):
        return f"{name}: {message}" if name else message
    return f"{name}: {message} (found {_without_logins(repr(fault['input']))})"


def _without_logins(text: str) -> str:
    return re.sub(r"://\S*@", "://", text)


def _suggestion(name: str) -> str:
    known = _dotted_names(Settings().plain())
    misplaced = [key for key in known if key.split(".")[-1] == name.split(".")[-1]]
    matches = misplaced or get_close_matches(name, known, n=1, cutoff=0.75)
    return f" Did you mean {matches[0]}?" if matches else ""


def _dotted_names(values: Mapping[str, Any]) -> list[str]:
    names = list(values)
    for key, value in values.items():
        if isinstance(value, Mapping):
            names += [f"{key}.{name}" for name in _dotted_names(value)]
    return names
