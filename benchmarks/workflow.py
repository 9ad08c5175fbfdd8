"""The whole default workflow on a SIMULATED archive. Every figure is a ratio within one call.

    python -m benchmarks.workflow scale --fractions 0.01 0.1 1 --scratch DIR [--against PYTHON]
    python -m benchmarks.workflow cores --fractions 0.1 --scratch DIR
    python -m benchmarks.workflow refresh --fractions 0.1 --scratch DIR [--against PYTHON]
    python -m benchmarks.workflow demo --scratch DIR [--against PYTHON]
    python -m benchmarks.workflow clone --scratch DIR [--against PYTHON]

`--against` names the Python of another installation, which is then timed on the same input: by
`scale`, at the last fraction only. `scale` and `cores` read a ragged Zarr store, which is kept in
DIR for the next call. Full size needs 25 GB of disk.

`refresh` downloads per-drifter files from a server on loopback. Its first run only sets the stage,
and is much quicker after `scale` in the same DIR, whose fits it borrows.

`demo` times a first `fit_drifters`, with no compiled code, and then the demo.

`clone` times `make run`, installing included, in a new clone of each installation's checkout.
"""

import argparse
import os
import re
import resource
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import simulated_archive as archive
from benchmarks.baseline import fit_plainly
from spindown.files import read_json, remove
from spindown.stores.results import Results
from tests.support.mock_server import Manners, MockServer

BASELINE_SEGMENTS = 60
DEMO_ROUNDS = 3
FIRST_FIT = "import spindown; spindown.fit_drifters(spindown.simulate_drifters(4))"
JOURNAL = Path("results", "work", "fits")


@dataclass(frozen=True, order=True)
class Cost:
    """Seconds on the clock, and of CPU in Snakemake and all its jobs."""

    wall: float
    cpu: float


def run(
    folder: Path,
    *options: str,
    cores: int = 2,
    python: str = sys.executable,
    compiled: Path | None = None,
    **config: object,
) -> Cost:
    """Time one run by the Spindown that `python` has, with Numba's cache in `compiled` if given."""
    pairs = [f"{key}={value}" for key, value in config.items()]
    command = [python, "-m", "spindown", "run", f"--cores={cores}", *options]
    command += ["--config", *pairs] if pairs else []
    return timed(command, folder, environment(python, compiled))


def environment(python: str, compiled: Path | None) -> dict[str, str]:
    env = os.environ | ({"NUMBA_CACHE_DIR": str(compiled)} if compiled else {})
    if python != sys.executable:
        env.pop("PYTHONPATH", None)
    return env


def timed(command: list[str], folder: Path, env: dict[str, str]) -> Cost:
    folder.mkdir(parents=True, exist_ok=True)
    wall, cpu = time.perf_counter(), children_cpu()
    with (folder / "printed.txt").open("a") as out:
        subprocess.run(command, cwd=folder, env=env, stderr=out, stdout=out, check=True)
    return Cost(time.perf_counter() - wall, children_cpu() - cpu)


def children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def emptied(folder: Path) -> Path:
    remove(folder)
    return folder


def zarr_store(scratch: Path, plans: list[archive.Plan]) -> Path:
    store = scratch / f"archive-{len(plans)}.zarr"
    if not store.exists():
        archive.write_zarr(plans, store)
    return store


def baseline_seconds(results: Results) -> float:
    """Return the mean CPU time of the two plain fits, on a random sample of a run's segments."""
    count = results.segments.sizes["segment"]
    rows = np.random.default_rng(0).choice(count, min(count, BASELINE_SEGMENTS), replace=False)
    segments = results.samples(rows.tolist())
    with threadpool_limits(1):
        started = time.process_time()
        for segment in segments:
            for model in ("stationary", "modulated"):
                fit_plainly(segment.velocity, segment.lat, model)
        return (time.process_time() - started) / len(segments)


def print_jobs(results: Path) -> None:
    """Print each rule's CPU time and peak memory, which every job notes in its log."""
    jobs = defaultdict(list)
    for log in sorted((results / "logs").rglob("*.log"), key=lambda log: log.stat().st_mtime):
        rule = Path(log.relative_to(results / "logs").parts[0]).stem
        jobs[rule] += re.findall(r"Took (\S+) CPU seconds and (\d+) MB", log.read_text())
    for rule, costs in jobs.items():
        cpu, memory = np.array(costs, dtype=float).T
        print(
            f"    {rule:9}{cpu.size:3} jobs {cpu.sum():8.1f} CPU s, at most {memory.max():.0f} MiB"
        )


def scale(scratch: Path, fleets: list[list[archive.Plan]], pythons: list[str]) -> None:
    previous = None
    for plans in fleets:
        source, folder = zarr_store(scratch, plans), emptied(scratch / "scale-0")
        cost = run(folder, source=source)
        results = Results(folder / "results")
        rows, segments = sum(plan.rows for plan in plans), results.segments.sizes["segment"]
        each, baseline = cost.cpu / segments, baseline_seconds(results)
        files = [path.stat().st_size for path in results.folder.rglob("*") if path.is_file()]
        # With a changed setting, the plan holds a job for every shard.
        dry = run(folder, "--dry-run", source=source, segments="{periods: 50}")
        print(f"{len(plans):,} simulated drifters, {rows:,} rows, {segments:,} segments")
        print(f"  {cost.wall:.0f} s on two cores, {cost.cpu:.0f} CPU s; a dry run {dry.wall:.1f} s")
        print(
            f"  {each * 1e3:.1f} ms a segment: 1/{baseline / each:.0f} of {baseline * 1e3:.0f} ms"
        )
        print(f"  {len(files):,} files, {sum(files) / 1e9:.1f} GB")
        if previous:
            print(
                f"  {cost.wall / previous[0]:.1f}× the time for {rows / previous[1]:.1f}× the rows"
            )
        print_jobs(results.folder)
        previous = cost.wall, rows
    for python in pythons[1:]:
        folder = emptied(scratch / "scale-1")
        print_costs("against the other", [cost, run(folder, python=python, source=source)])
        print(f"  the other's jobs, for {Results(folder / 'results').segments.sizes['segment']:,}:")
        print_jobs(folder / "results")


def cores(scratch: Path, fleets: list[list[archive.Plan]]) -> None:
    for plans in fleets:
        source = zarr_store(scratch, plans)
        one, two = (run(emptied(scratch / "cores"), cores=n, source=source) for n in (1, 2))
        print(
            f"{len(plans):,} simulated drifters: two cores are {one.wall / two.wall:.2f}× as fast"
        )
        print(f"  one core: {one.wall:.0f} s, {one.cpu:.0f} CPU s")
        print(f"  two cores: {two.wall:.0f} s, {two.cpu:.0f} CPU s")


def refresh(scratch: Path, fleets: list[list[archive.Plan]], pythons: list[str]) -> None:
    for plans in fleets:
        files = emptied(scratch / "files")
        files.mkdir()
        folders = [emptied(scratch / f"refresh-{number}") for number in range(len(pythons))]
        for number, folder in enumerate(folders):
            if (fits := scratch / f"scale-{number}" / JOURNAL).exists():
                shutil.copytree(fits, folder / JOURNAL)
        print(f"{len(plans):,} simulated drifters over loopback")
        with MockServer(Manners(listing="table")) as server:
            config = {"source": "hourly", "url": f"{server.url}/hourly/", "refresh": "true"}
            for name, share in (("setting up", 1), ("nothing new", 0), ("1% new", 0.01)):
                if share == 1:
                    paths = archive.write_netcdf(plans, files)
                else:
                    paths = archive.add_new_data(files, plans, share) if share else []
                for path in paths:
                    server.publish(f"/hourly/{path.name}", path.read_bytes())
                pairs = zip(folders, pythons, strict=True)
                costs = [run(folder, python=python, **config) for folder, python in pairs]
                fitted = read_json(folders[0] / "results" / "summary.json")["segments"]["fitted"]
                print_costs(f"{name} ({fitted:,} fitted)", costs)
                if share == 1:
                    for folder in folders:
                        forget_unused_fits(folder)
        for whose, folder in zip(("our", "the other's"), folders, strict=False):
            print(f"  {whose} jobs:")
            print_jobs(folder / "results")


def forget_unused_fits(folder: Path) -> None:
    """Leave a run's journal as it would be if it had borrowed nothing."""
    used = set()
    for table in (folder / "results" / "work" / "estimates").glob("*.npz"):
        with np.load(table) as estimates:
            used.update(estimates["key"].tolist())
    for journal in (folder / JOURNAL).iterdir():
        lines = journal.read_text().splitlines()
        journal.write_text("".join(f"\n{line}" for line in lines if line.partition(" ")[0] in used))


def demo(scratch: Path, pythons: list[str]) -> None:
    """Time a first fit, which compiles, and then the demo: medians of several rounds, in turn."""
    compiling, demos = defaultdict(list), defaultdict(list)
    for _ in range(DEMO_ROUNDS):
        for number, python in enumerate(pythons):
            compiled = emptied(scratch / "compiled")
            env = environment(python, compiled)
            compiling[number].append(timed([python, "-c", FIRST_FIT], scratch, env))
            run(emptied(scratch / "compile"), "compile", python=python, compiled=compiled)
            folder = emptied(scratch / f"demo-{number}")
            demos[number].append(run(folder, python=python, compiled=compiled))
    for name, rounds in (("the first fit_drifters", compiling), ("the demo", demos)):
        print_costs(name, [sorted(costs)[DEMO_ROUNDS // 2] for costs in rounds.values()])
    print_jobs(scratch / "demo-0" / "results")


def clone(scratch: Path, pythons: list[str]) -> None:
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    costs = []
    for number, python in enumerate(pythons):
        checkout, folder = Path(python).parents[2], emptied(scratch / f"clone-{number}")
        subprocess.run(["git", "clone", "--quiet", checkout, folder], check=True)
        costs.append(timed(["make", "run", "CORES=2", f"PYTHON={sys.executable}"], folder, env))
    print_costs("make run in a new clone", costs)


def print_costs(name: str, costs: list[Cost]) -> None:
    """Print our cost, and its ratio to the other installation's if there is one."""
    ours, *others = costs
    print(f"  {name}: {ours.wall:.1f} s, {ours.cpu:.1f} CPU s")
    for other in others:
        print(
            f"    {ours.wall / other.wall:.2f}× the other's {other.wall:.1f} s, "
            f"{ours.cpu / other.cpu:.2f}× its {other.cpu:.1f} CPU s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", choices=["scale", "cores", "refresh", "demo", "clone"])
    parser.add_argument("--fractions", type=float, nargs="+", default=[0.1])
    parser.add_argument("--scratch", type=Path, required=True)
    parser.add_argument("--ids", type=Path, help="a file of real ids, one a line")
    parser.add_argument("--against", type=Path, help="the Python of another installation")
    options = parser.parse_args()
    scratch = options.scratch.resolve()
    pythons = [sys.executable, *([str(options.against.absolute())] if options.against else [])]
    if options.study in ("demo", "clone"):
        {"demo": demo, "clone": clone}[options.study](scratch, pythons)
        return
    for python in pythons:
        run(emptied(scratch / "compile"), "compile", python=python)  # Compiling is not timed.
    ids = archive.read_ids(options.ids) if options.ids else ()
    fleets = [archive.plan_fleet(round(archive.DRIFTERS * f), ids) for f in options.fractions]
    if options.study == "cores":
        cores(scratch, fleets)
    else:
        {"scale": scale, "refresh": refresh}[options.study](scratch, fleets, pythons)


if __name__ == "__main__":
    main()
