"""Another Snakefile uses ours as a module."""

import xarray as xr

from support.fleet import write_fleet
from support.workflow import ROOT, run_snakemake

HOST = """
rule all:
    input:
        "count.txt",

module spindown:
    snakefile: {snakefile!r}
    config: {{"source": "buoys", "results": "mine", "top": config["top"]}}

use rule * from spindown as spindown_*

rule count:
    input:
        "mine/segments.csv",
    output:
        "count.txt",
    shell:
        "wc -l < {{input}} > {{output}}"
"""


def test_a_module_takes_its_own_settings_and_notices_when_they_change(tmp_path):
    write_fleet(tmp_path / "buoys", [1])
    (tmp_path / "Snakefile").write_text(HOST.format(snakefile=str(ROOT / "Snakefile")))
    (tmp_path / "config.yaml").write_text("the host's own: settings\n")
    for top in (2, 3):
        run_snakemake(tmp_path, ["--cores=1", "--drop-metadata", "--config", f"top={top}"])
        assert int((tmp_path / "count.txt").read_text()) == top + 1
        assert xr.open_zarr(tmp_path / "mine" / "segments.zarr").sizes["segment"] == top
