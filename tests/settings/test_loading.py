import re

import pytest

from spindown.errors import SettingsError
from spindown.settings import Settings
from spindown.settings.loading import load_settings, parse_pairs, read_config
from support.workflow import ROOT

TEXT = "# Bouées\nsource: données/été 2020.csv\nsegments:\n  periods: 40\n"


def load(tmp_path, text, encoding="utf-8", **overrides):
    path = tmp_path / "config.yaml"
    path.write_bytes(text.encode(encoding))
    return load_settings([path], overrides)


def keys(values):
    """Name every setting, but not the keys of mappings that users fill."""
    sections = {name: value for name, value in values.items() if isinstance(value, dict)}
    return {*values, *(f"{name}.{key}" for name, value in sections.items() for key in keys(value))}


def test_config_yaml_lists_every_setting_at_its_default():
    assert load_settings([ROOT / "config.yaml"], {}) == Settings()
    assert keys(read_config(ROOT / "config.yaml")) >= keys(Settings().plain())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    settings = load(tmp_path, TEXT.replace("\n", line_end), encoding)
    assert (settings.source, settings.segments.periods) == ("données/été 2020.csv", 40)


def test_a_legacy_code_page_passes_in_a_comment_but_is_not_guessed_in_a_value(tmp_path):
    assert load(tmp_path, "# Bouées\ntop: 5  # 30°N\n", "cp1252").top == 5
    with pytest.raises(SettingsError, match=r"config.yaml, line 2, is not UTF-8"):
        load(tmp_path, TEXT, "cp1252")


def test_values_are_not_reinterpreted_by_yaml(tmp_path):
    settings = load(tmp_path, "top: 010\nselect: {ids: [0123, no, 1e3, 300534065477080]}")
    assert settings.top == 10
    assert settings.select.ids == ("0123", "no", "1e3", "300534065477080")


def test_no_value_is_null_but_empty_quotes_are_text(tmp_path):
    columns = load(tmp_path, 'read:\n  columns:\n    id:\n    ve: ""').read.columns
    assert (columns.id, columns.ve) == (None, "")


def test_overrides_replace_single_keys(tmp_path):
    pairs = parse_pairs(["segments={overlap: 0}", "top=null", "results=2020"])
    settings = load(tmp_path, TEXT + "top: 3\nselect:\n", **pairs)
    assert (settings.segments.periods, settings.segments.overlap) == (40, 0)
    assert (settings.top, settings.results.name) == (None, "2020")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sorce: x", "sorce: there is no such setting. Did you mean source?"),
        ("segments: {overlp: 0}", "Did you mean segments.overlap?"),
        ("upper: 1", "Did you mean fit.band.upper?"),
        ("segments: {overlap: 1}", "segments.overlap: Input should be less than"),
        ("segments:\n  overlap: 0,5", "segments.overlap: Input should be a valid number"),
        ("segments: {periods: inf}", "segments.periods: Input should be a finite number"),
        ("top: 0", "top: Input should be greater than 0"),
        ("unusable: [bad]", "unusable: bad is not one of not_converged"),
        ("fit: {models: [modulated]}", "fit.models must include stationary and modulated"),
        ("url: http://127.0.0.1/", "url needs source to be one of"),
        ("select: {start: 2020-02-01, end: 2020-01-01}", "select: start must not be later"),
        ("top: 1\ntop: 2", "top is set twice"),
        ("segments:\n\tperiods: 40", "line 2"),
        ("- a list", "must hold `key: value` lines"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, message):
    with pytest.raises(SettingsError, match=re.escape(message)) as error:
        load(tmp_path, text)
    assert "config.yaml" in str(error.value)


@pytest.mark.parametrize("text", ["ulr: {0}", "top: {0}", "url: [{0}]", "url: '{0}", "url: {0}: x"])
def test_no_message_repeats_a_password(tmp_path, text):
    with pytest.raises(SettingsError) as error:
        load(tmp_path, text.format("http://me:s3cret@host/"))
    assert "s3cret" not in str(error.value)
