"""The paper's experiments."""

from pydantic import Field, NonNegativeInt

from spindown.section import Section


class PaperSettings(Section):
    """The size and seed of the experiments that the target `paper` runs.

    Attributes
    ----------
    repeats
        Simulated series in each cell of each experiment. Left empty, it is the paper's number: 2000
        for Tables 1 and 3, 5000 for Table 2, and 100 for the slab model.
    seed
        Seeds every series, together with its cell and its place in the cell. A smaller run is
        therefore the start of a larger one.
    """

    repeats: int | None = Field(default=None, ge=2)
    seed: NonNegativeInt = 2017
