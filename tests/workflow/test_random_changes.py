"""After any sequence of changes, the results equal a fresh run's, and no fit is repeated.

For a longer sequence, or another: SPINDOWN_TEST_STEPS=40 SPINDOWN_TEST_SEED=2 pytest THIS_FILE
"""

import os
import random
import shutil
import time
from itertools import count, cycle, islice

import xarray as xr

from spindown.readers.gdp.writer import write_drifter
from spindown.stages import versions
from support.fleet import (
    as_table,
    assert_equal_results,
    drifter,
    in_random_rounds,
    journalled_keys,
    wait_until,
)
from support.workflow import run_forked, run_stages, started_forked

STEPS = int(os.environ.get("SPINDOWN_TEST_STEPS", "4"))
SEED = int(os.environ.get("SPINDOWN_TEST_SEED", "1"))

SETTINGS = {
    "segments": [{"periods": 60}, {"periods": 40}, {"periods": 60, "overlap": 0}],
    "fit": [{"intervals": True}, {"intervals": False}],
    "grid": [{"max_speed": 3.5}, {"max_speed": 0.5}],
    "select": [{"sample": None}, {"sample": 2}],
    "top": [None, 4],
    "unusable": [["not_converged"], ["near_tide", "poor_fit"]],
    "atlas": [{"cell_degrees": 30, "min_segments": least} for least in (1, 5)],
    "compute": [{"shards": 1}, {"shards": 2}],
}
# Each version, and the rule that must run again when it is raised.
VERSIONS = {
    "READING": "download",
    "GRIDDING": "segment",
    "FITTING": "fit",
    "GATHERING": "gather",
    "ATLAS": "atlas",
}


class User:
    """Someone who changes one thing at a time, and runs the workflow again."""

    def __init__(self, home, chance, patch):
        self.home, self.chance, self.patch, self.names = home, chance, patch, count(1)
        self.folder, self.source = home / "work", home / "source"
        self.results, self.absolute = self.folder / "results", False
        self.config = {name: values[0] for name, values in SETTINGS.items()}
        self.days = {}
        self.source.mkdir()
        for _ in range(3):
            self.add_a_file()

    def change_a_setting(self):
        name = self.chance.choice(list(SETTINGS))
        others = [value for value in SETTINGS[name] if value != self.config[name]]
        self.config[name] = self.chance.choice(others)

    def add_a_file(self):
        self._write(next(self.names), 80)

    def grow_a_file(self):
        number = self.chance.choice(list(self.days))
        self._write(number, self.days[number] + 30)

    def remove_a_file(self):
        if len(self.days) < 3:
            self.add_a_file()
        number = self.chance.choice(list(self.days))
        del self.days[number]
        next(self.source.glob(f"*_{number}.*")).unlink()

    def use_another_source(self):
        self.source = shutil.copytree(self.source, self.home / f"source{next(self.names)}")
        self.grow_a_file()

    def delete_a_product(self):
        shutil.rmtree(self.results / self.chance.choice(["segments.zarr", "tracks", "atlas.zarr"]))

    def raise_a_version(self):
        name = self.chance.choice(list(VERSIONS))
        self.patch.setattr(versions, name, getattr(versions, name) + 1)
        return VERSIONS[name]

    def move_the_results(self):
        self.results = self.results.rename(self.home / f"moved{next(self.names)}")

    def respell_the_results(self):
        self.absolute = not self.absolute

    def work_elsewhere(self):
        self.folder = self.home / f"work{next(self.names)}"

    def stay(self):
        pass

    def run(self, killed=False):
        results = self.results if self.absolute else os.path.relpath(self.results, self.folder)
        config = self.config | {"source": self.source, "results": results}
        target = self.chance.choice(["atlas", f"{results}/atlas.zarr"])
        if not killed:
            run_forked(self.folder, target, **config)
            return
        before, jobs = self.logs(), self.chance.randint(1, 6)
        with started_forked(self.folder, target, **config) as process:
            wait_until(lambda: len(self.logs().items() - before.items()) >= jobs, process)
            time.sleep(self.chance.uniform(0, 0.1))

    def logs(self):
        logs = self.results / "logs"
        return {str(log.relative_to(logs)): log.stat().st_mtime_ns for log in logs.rglob("*.log")}

    def fits(self):
        return journalled_keys(self.results.parent, self.results.name)

    def _write(self, number, days):
        """Odd drifters are files of the archive, and even ones tables, which are spooled."""
        self.days[number] = days
        track = drifter(number, days=days)
        if number % 2:
            write_drifter(track, self.source)
        else:
            as_table(track).to_csv(self.source / f"buoy_{number}.csv", index=False)


def test_random_changes_never_leave_a_stale_result(tmp_path, monkeypatch):
    chance = random.Random(SEED)
    user = User(tmp_path, chance, monkeypatch)
    user.run()
    data = [user.add_a_file, user.grow_a_file, user.remove_a_file, user.use_another_source]
    others = [user.raise_a_version, user.delete_a_product, *[user.change_a_setting] * 4]
    moves = [user.move_the_results, user.respell_the_results, user.work_elsewhere, user.stay]
    changes, places = (in_random_rounds(chance, one) for one in (data + others, moves))
    steps = zip(changes, places, cycle([False, False, True, False, False]))
    fitted = fits_wanted(user, user.results)
    for step, (change, move, killed) in enumerate(islice(steps, STEPS)):
        logs, journalled = user.logs(), len(user.fits())
        print(step, change.__name__, move.__name__, "killed" * killed)
        rule = change()
        move()
        if killed:
            user.run(killed=True)
        user.run()

        fresh = tmp_path / f"fresh{step}"
        run_stages(fresh, "atlas", source=user.source, **user.config)
        assert_equal_results(user.results, fresh / "results")
        new = fits_wanted(user, fresh / "results") - fitted
        fitted |= new
        assert len(user.fits()) - journalled == len(new)
        if rule:
            assert any(name.startswith(rule) for name, _ in user.logs().items() - logs.items())


def fits_wanted(user, results):
    """Name each fit in a results folder by all that it depends on."""
    method = str(user.config["fit"]), versions.FITTING
    digests = xr.open_zarr(results / "segments.zarr", chunks=None).samples_digest.values
    return {(samples, method) for samples in digests}
