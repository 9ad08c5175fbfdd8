"""The tables, the page and the figures that set our results beside the paper's."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from spindown.files import written_aside
from spindown.report.style import house_style, save
from spindown.stores.zarr_store import open_store
from spindown.studies.paper import figures, slab
from spindown.studies.paper.published import CREDIT
from spindown.studies.paper.summaries import slab_statistics, table_statistics
from spindown.studies.paper.tables import EXPERIMENTS

TABLE_COLUMNS = ["table", "method", "parameter", "n", "bias", "variance", "mse"]
SLAB_COLUMNS = [
    "true_days",
    "southward_m_s",
    *(f"{model}_{statistic}" for model in slab.MODELS for statistic in ("mean", "sd")),
]
NOTABLE = 3  # standard errors


def compare(table_stores: list[Path], slab_store: Path, page: Path, dpi: int) -> None:
    """Write `page`, and beside it the CSV files and the figures."""
    tables = [open_store(path).load() for path in table_stores]
    runs = open_store(slab_store).load()
    table_cells, slab_cells = table_statistics(tables), slab_statistics(runs)
    converged = np.concatenate([store.converged.values.ravel() for store in [*tables, runs]])
    repeats = runs.sizes["repeat"]

    folder = page.parent
    _write_csv(table_cells[TABLE_COLUMNS], folder / "paper_tables.csv")
    _write_csv(slab_cells[SLAB_COLUMNS], folder / "slab_model.csv")
    with house_style():
        save(figures.draw_tables(table_cells), folder / "tables", dpi)
        save(figures.draw_slab_tracks(runs), folder / "slab_tracks", dpi)
        save(figures.draw_slab_estimates(slab_cells, repeats), folder / "slab_estimates", dpi)
    paragraphs = [
        "# The paper's experiments, repeated",
        f"All data are simulated. Published values are from {CREDIT}. A z is our value minus the "
        "published one, in Monte Carlo standard errors of the difference, judged from the spread "
        f"of our estimates; it is bold beyond {NOTABLE}. Every fit is counted, and "
        f"{converged.sum():,} of {converged.size:,} converged.",
        *_agreement(table_cells),
        *_tables(table_cells),
        *_coverage(table_cells),
        *_slab(slab_cells, repeats),
    ]
    with written_aside(page) as aside:
        aside.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")


def _write_csv(rows: pd.DataFrame, path: Path) -> None:
    with written_aside(path) as aside:
        rows.to_csv(aside, index=False, float_format="%.5g")


def _agreement(cells: pd.DataFrame) -> Iterable[str]:
    mse_gap = (cells.mse / cells.published_mse - 1).abs().max()
    bias_gap = ((cells.bias - cells.published_bias) / np.sqrt(cells.variance)).abs().max()
    yield (
        f"In the {len(cells)} cells of Tables 1 to 3, the mean square errors differ by at most "
        f"{mse_gap:.1%}, and the biases by at most {bias_gap:.2f} of the estimate's standard "
        "deviation."
    )
    yield "![Mean square errors](tables.png)"


def _tables(cells: pd.DataFrame) -> Iterable[str]:
    header = ["Method", "Parameter", "N", "Bias", "Published", "z", "MSE", "Published", "z"]
    for table, rows in cells.groupby("table"):
        yield f"## Table {table}: {EXPERIMENTS[table].title}"
        yield f"{rows.repeats.iloc[0]} series in each cell."
        yield _markdown(
            header,
            (
                [
                    *_cell_name(row),
                    *(f"{row.bias:.3g}", f"{row.published_bias:.3g}", _z(row.bias_z)),
                    *(f"{row.mse:.3g}", f"{row.published_mse:.3g}", _z(row.mse_z)),
                ]
                for _, row in rows.iterrows()
            ),
        )


def _coverage(cells: pd.DataFrame) -> Iterable[str]:
    yield "## Coverage of 95% intervals"
    yield _markdown(
        ["Table", "Method", "Parameter", "N", "Coverage"],
        (
            [str(row.table), *_cell_name(row), f"{row.coverage:.1%}"]
            for _, row in cells.dropna(subset="coverage").iterrows()
        ),
    )


def _slab(cells: pd.DataFrame, repeats: int) -> Iterable[str]:
    yield "## Figures 4 and 5: the slab model"
    yield "![Tracks](slab_tracks.png)"
    yield "![Estimates](slab_estimates.png)"
    for model in slab.MODELS:
        close = (cells[f"{model}_z"].abs() <= NOTABLE).sum()
        yield f"### The {model} model"
        yield (
            f"Mean of {repeats} estimates in days, with the published mean in brackets. "
            f"{close} of {len(cells)} agree within {NOTABLE} standard errors; others are bold."
        )
        yield _markdown(
            ["Southward flow (m/s)", *(f"True: {days}" for days in slab.TIMESCALES)],
            (
                [f"{flow:.1f}", *(_slab_cell(row, model) for _, row in rows.iterrows())]
                for flow, rows in cells.groupby("southward_m_s")
            ),
        )


def _cell_name(row: pd.Series) -> list[str]:
    return [row.method, figures.SYMBOLS.get(row.parameter, row.parameter), str(row.n)]


def _slab_cell(row: pd.Series, model: str) -> str:
    text = f"{row[f'{model}_mean']:.2f} ({row[f'{model}_published']:.2f})"
    return _bold_if_notable(text, row[f"{model}_z"])


def _z(z: float) -> str:
    return _bold_if_notable(f"{z:+.1f}", z)


def _bold_if_notable(text: str, z: float) -> str:
    return f"**{text}**" if abs(z) > NOTABLE else text


def _markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
