"""The `spindown` command."""

import argparse
import io
import logging
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from spindown import __version__
from spindown.errors import SpindownError
from spindown.settings.loading import config_file, load_settings, parse_pairs
from spindown.stages.environment import offer_config_files, refuse_windows

_RUN_HELP = """\
Run the workflow in the current folder. Every other argument goes to Snakemake:

  spindown run --cores 4 --config source=my_buoys.csv results=my_results
  spindown run --dry-run
  spindown run --profile slurm --config source=hourly-zarr

Settings come from ./config.yaml if there is one, then --configfile, then --config.
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    parser = _parser()
    options, others = parser.parse_known_args(arguments)
    if others and options.command != "run":
        parser.error(f"unrecognised arguments: {' '.join(others)}")
    if isinstance(sys.stdout, io.TextIOWrapper):  # A terminal may lack an id's letters, or "°".
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s")
    try:
        if options.command == "run":
            _run(options, others)
        elif options.command == "inspect":
            _inspect(options)
        else:
            _plot(options)
    except (SpindownError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130
    return 0


def workflow_home() -> Path:
    """Return the folder of the Snakefile: inside an installed package, or the checkout."""
    package = Path(__file__).resolve().parent
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parents[1]


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="spindown", description="Damping timescales of inertial oscillations from drifters."
    )
    parser.add_argument("--version", action="version", version=f"spindown {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser(
        "run",
        help="run the workflow",
        description=_RUN_HELP,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    run.add_argument("-c", "--cores", help="how many cores to use (default: all)")
    run.add_argument("--profile", help="`slurm`, or a Snakemake profile of your own")

    inspect = commands.add_parser("inspect", help="say what is understood of a data file")
    inspect.add_argument("file", type=Path, help="a table, a NetCDF file or a Zarr store")
    inspect.add_argument(
        "--config", nargs="+", default=[], metavar="KEY=VALUE", help="settings, as for a run"
    )
    for command in (run, inspect):
        command.add_argument(
            "--configfile", nargs="+", type=Path, default=[], metavar="FILE", help="YAML settings"
        )

    plot = commands.add_parser("plot", help="draw one segment of a finished run")
    plot.add_argument("--results", type=Path, default=Path("results"), help="the run's folder")
    which = plot.add_mutually_exclusive_group()
    which.add_argument("--rank", type=int, help="the segment's rank (default: 1)")
    which.add_argument("--id", help="a drifter's id")
    plot.add_argument("--number", type=int, help="with --id: which of its segments, from 1")
    plot.add_argument("--output", type=Path, help="a .png or .pdf file to write")
    return parser


def _run(options: argparse.Namespace, others: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    refuse_windows()
    home = workflow_home()
    command = [sys.executable, "-m", "snakemake", *others, "--snakefile", str(home / "Snakefile")]
    if options.profile:
        shipped = home / "workflow" / "profiles" / options.profile
        own = Path(options.profile).exists() or not shipped.is_dir()
        command += ["--profile", options.profile if own else str(shipped)]
    if options.cores or not options.profile:
        command += ["--cores", options.cores or "all"]
    offer_config_files(options.configfile)
    os.execv(sys.executable, command)


def _inspect(options: argparse.Namespace) -> None:
    from spindown.sources.inspection import inspect

    files = [config_file(workflow_home()), *options.configfile]
    print(inspect(options.file, load_settings(files, parse_pairs(options.config))))


def _plot(options: argparse.Namespace) -> None:
    from spindown.report.segment import plot_segment

    if options.number is not None and options.id is None:
        raise SpindownError("--number counts the segments of one drifter: give --id too.")
    rank = 1 if options.rank is None and options.id is None else options.rank
    number = 1 if options.number is None else options.number
    print(
        plot_segment(options.results, options.output, rank=rank, drifter=options.id, number=number)
    )
