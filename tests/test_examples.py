"""The examples in the package's docstrings, run as they are printed."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest

import spindown
from spindown import whittle

PACKAGE = Path(spindown.__file__).parent
MODULES = [
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(PACKAGE.rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


@pytest.mark.parametrize("name", MODULES)
def test_the_examples_print_what_they_show(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.testmod(import_module(name), optionflags=flags, verbose=False)
    assert attempted
    assert not failed


@pytest.mark.parametrize("package", [spindown, whittle], ids=lambda package: package.__name__)
def test_every_public_function_has_an_example(package):
    public = {name: getattr(package, name) for name in package.__all__}
    lacking = [
        name
        for name, one in public.items()
        if inspect.isfunction(one) or package is whittle
        if not doctest.DocTestParser().get_examples(one.__doc__ or "")
    ]
    assert lacking == []
