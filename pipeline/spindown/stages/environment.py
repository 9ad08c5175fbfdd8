"""What the processes of one run hand to each other, in environment variables.

A cluster's job parses the Snakefile again. It must see the settings as they were when the run
began, yet parsing may write nothing, and a password must never reach the disk.
"""

import base64
import os
import sys
import uuid
from collections.abc import Sequence
from pathlib import Path

from spindown.digest import digest
from spindown.errors import SpindownError
from spindown.settings import Settings
from spindown.settings.download import REMOTE_SOURCES, address_with_login, without_secret
from spindown.settings.provenance import without_secrets

_RUN = "SPINDOWN_RUN"
_CONFIG_FILES = "SPINDOWN_CONFIG_FILES"


def refuse_windows() -> None:
    """Raise on Windows, where the workflow's locks, links and shells are untried."""
    if sys.platform == "win32":
        raise SpindownError("The workflow needs Linux or macOS. On Windows, run it under WSL.")


def begin_run(settings: Settings, module: str) -> None:
    """Offer the settings to every job, and an address's login to those on this machine."""
    os.environ[_RUN] = uuid.uuid4().hex
    public = without_secrets(settings).model_dump_json()
    os.environ[_settings_variable(module)] = base64.b64encode(public.encode()).decode()
    if settings.source in REMOTE_SOURCES:
        address = address_with_login(settings.source, settings.url, settings.download)
        os.environ[_login_variable(without_secret(address))] = address


def variables_for_jobs(module: str) -> list[str]:
    """Return the names of the variables that Snakemake must pass to a cluster's jobs."""
    return [_RUN, _settings_variable(module)]


def settings_of_run(module: str) -> Settings:
    """Return the settings that `begin_run` offered, without their secrets."""
    if (encoded := os.environ.get(_settings_variable(module))) is None:
        raise SpindownError("This job has no settings: the executor must pass on `envvars`.")
    return Settings.model_validate_json(base64.b64decode(encoded))


def run_id() -> str:
    """Return a name that all jobs of this run share, and no other run's."""
    return os.environ[_RUN]


def address_with_its_login(address: str) -> str:
    """Put back the login that `begin_run` kept for this address."""
    return os.environ.get(_login_variable(address), address)


def offer_config_files(files: Sequence[Path]) -> None:
    """Name settings files to the Snakefile directly. Snakemake reads no encoding but UTF-8."""
    os.environ[_CONFIG_FILES] = "\n".join(str(file.absolute()) for file in files)


def offered_config_files() -> list[Path]:
    """Return the files that `offer_config_files` named."""
    return [Path(line) for line in os.environ.get(_CONFIG_FILES, "").splitlines()]


def offer_to_conda(requirements: Path) -> None:
    """Tell a conda environment where its pinned libraries are listed, and jobs where we are."""
    os.environ["SPINDOWN_REQUIREMENTS"] = str(requirements)
    os.environ["SPINDOWN_PACKAGE"] = str(Path(__file__).parents[1])


def _settings_variable(module: str) -> str:
    return f"SPINDOWN_SETTINGS_{digest(module)[:8]}"


def _login_variable(address: str) -> str:
    return f"SPINDOWN_LOGIN_{digest(address)[:8]}"
