"""Whatever file of the results or the cache goes bad, the next run equals a fresh one.

The long version damages every kind of file of every kind of source, in some twenty minutes:
SPINDOWN_TEST_STEPS=50 SPINDOWN_TEST_SEED=2 pytest THIS_FILE
"""

import os
import random
import re
from collections import defaultdict
from itertools import islice

import pytest
import xarray as xr

from spindown.readers.gdp.writer import write_drifter
from spindown.stores.layout import Layout
from spindown.stores.receipts import find_damage
from support import damage
from support.fleet import (
    as_table,
    assert_equal_results,
    assert_same_estimates,
    drifter,
    in_random_rounds,
    write_fleet,
)
from support.mock_archive import QUICK, serve
from support.workflow import run_forked, run_stages, summary_of

STEPS = int(os.environ.get("SPINDOWN_TEST_STEPS", "2"))
SEED = int(os.environ.get("SPINDOWN_TEST_SEED", "1"))
SOURCES = ["files", "hourly-zarr"]
if "SPINDOWN_TEST_STEPS" in os.environ:
    SOURCES += ["hourly", "erddap", "demo"]

SMALL = {
    "fit": {"models": ["stationary", "modulated"]},
    "atlas": {"cell_degrees": 90},
    "top": 8,
    "demo": {"drifters": 2},
    "download": QUICK,
}
# Each of the changes has another stage read again what an earlier run has left.
CHANGES = [
    {},
    {"segments": {"overlap": 0}},
    {"grid": {"max_speed": 0.5}},
    {"unusable": ["poor_fit"]},
]


def source_named(name, server, home):
    """Return the settings for three drifters, of which one has no valid position."""
    tracks = [drifter(1), drifter(2), drifter(3, days=5)]
    tracks[2].lat[:] = float("nan")
    if name == "demo":
        return {"source": name}
    if name != "files":
        return {"source": name, "url": serve(server, name, tracks, chunk=4096)}
    for track in tracks[1:]:
        write_drifter(track, home / "source")
    as_table(tracks[0]).to_csv(home / "source" / "buoy.csv", index=False)
    return {"source": home / "source"}


def by_kind(folder):
    """Group the files, so that the many of a store are not chosen more often than the others."""
    kinds = defaultdict(list)
    for path in damage.files_under(folder / "results", folder / "cache"):
        name = path.relative_to(folder).as_posix()
        name = re.sub(r"(\.zarr|/store)/.+/(\.?).*", r"\1/variable/\2", name)
        name = re.sub(r"/(logs|locks)/.*", r"/\1", name)
        kinds[re.sub(r"\b[0-9a-f]{12,}\b|\d+", "0", name)].append(path)
    return kinds


@pytest.mark.parametrize("source", SOURCES)
def test_after_damage_to_any_one_file_the_results_equal_a_fresh_runs(source, server, tmp_path):
    chance, folder = random.Random(f"{SEED} {source}"), tmp_path / "run"
    config, change = SMALL | source_named(source, server, tmp_path), 0
    target = "segments" if source == "hourly-zarr" else "atlas"
    run_forked(folder, target, **config)
    for step, kind in enumerate(islice(in_random_rounds(chance, sorted(by_kind(folder))), STEPS)):
        if not (paths := by_kind(folder)[kind]):
            continue
        path, harm = chance.choice(paths), chance.choice(damage.DAMAGES)
        if step % 2:
            change = (change + chance.randrange(1, len(CHANGES))) % len(CHANGES)
        print(step, harm.__name__, path, CHANGES[change])
        harm(path, chance)
        run_forked(folder, target, **config | CHANGES[change])

        if not (fresh := tmp_path / f"fresh{change}").exists():
            run_stages(fresh, target, **config | CHANGES[change])
        assert_equal_results(folder / "results", fresh / "results")
        for store in (fresh / "results" / "tracks").iterdir():
            ours = folder / "results" / "tracks" / store.name
            tracks = (xr.open_zarr(one, chunks=None) for one in (ours, store))
            xr.testing.assert_equal(*(one.drop_vars("version") for one in tracks))


@pytest.mark.parametrize("source", SOURCES)
def test_the_stages_reuse_no_file_that_has_been_altered(source, server, tmp_path):
    """Only the lists of checksums are spared, so that each file must fail a check of its own."""
    config, folder = SMALL | source_named(source, server, tmp_path), tmp_path / "run"
    run_stages(tmp_path / "fresh", **config)
    run_stages(folder, **config)
    chance = random.Random(SEED)
    for path in damage.files_under(folder):
        if not path.name.endswith((".zmetadata", ".spool.json", ".jsonl", "about.json")):
            damage.alter(path, chance)
    run_stages(folder, **config)
    assert_same_estimates(folder, tmp_path / "fresh")
    assert summary_of(folder)["drifters"] == summary_of(tmp_path / "fresh")["drifters"]


def test_every_damage_to_a_product_is_found_by_name(tmp_path):
    source = write_fleet(tmp_path / "source", [1], days=70)
    run_forked(tmp_path, "atlas", "netcdf", source=source, **SMALL)
    layout, chance = Layout(tmp_path / "results"), random.Random(SEED)
    receipts = damage.files_under(layout.receipts)
    checked_when_read = ("logs", "locks", "fits", "spool", "run.lock", ".snakemake_timestamp")
    products = [chance.choice(paths) for paths in by_kind(tmp_path).values()]
    products = [path for path in products if not set(path.parts) & set(checked_when_read)]
    assert {layout.table, layout.summary, layout.root / "atlas.nc"} < set(products)
    for path in products:
        content = path.read_bytes()
        for harm in damage.DAMAGES[path in receipts :]:  # A job without a receipt just runs again.
            harm(path, chance)
            (found,) = filter(None, (find_damage(one, layout) for one in receipts))
            assert found.finding.startswith(f"{path} is ")
            path.write_bytes(content)
    assert not any(find_damage(one, layout) for one in receipts)


def test_a_run_says_what_it_makes_again_and_reads_the_cache_only_once_checked(server, tmp_path):
    config = SMALL | {"source": "hourly", "url": serve(server, "hourly", [drifter(1), drifter(2)])}
    folder, chance = tmp_path / "run", random.Random(SEED)
    run_forked(folder, "segments", **config)
    (cached,) = folder.glob("cache/*/files/*_1.nc")
    damage.alter(cached, chance)
    assert "Nothing to be done" in run_forked(folder, "segments", **config).stdout

    (folder / "results/tracks/000-of-001.zarr/ve/0").unlink()
    (folder / "results/segments.zarr/damping_timescale/0.0").write_bytes(b"")
    (folder / "results/work/receipts/summary.json").write_text("[]")
    config |= {"segments": {"overlap": 0}}
    printed = run_forked(folder, "segments", **config).stdout
    assert sorted(re.findall("WARNING: (.*), and will be made again", printed)) == [
        f"{cached} is damaged",
        "results/segments.zarr/damping_timescale/0.0 is damaged",
        "results/tracks/000-of-001.zarr/ve/0 is missing",
        "results/work/receipts/summary.json is damaged",
    ]
    run_stages(tmp_path / "fresh", **config)
    assert_same_estimates(folder, tmp_path / "fresh")
