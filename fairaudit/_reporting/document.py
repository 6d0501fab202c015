"""What a result has to say, before any markup. Every string here is plain text."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, Self

from fairaudit._model.numbers import Exact
from fairaudit._model.words import percent


class Heading(NamedTuple):
    """The title of a section. A web page hides all that follows a `folded` one until asked."""

    text: str
    folded: bool = False


class Figure(str):
    """Words that stand for a number, such as "about 3", "2 to 5" or "loses 5".

    In a table, a web page aligns such a cell like a number, and sorts it by its `value`.
    """

    value: Exact

    def __new__(cls, words: str, value: Exact = 0) -> Self:  # unpickling needs the default
        figure = super().__new__(cls, words)
        figure.value = value
        return figure


class Code(str):
    """A paragraph that is to be copied and run, so that a terminal does not break its line."""


class Table(NamedTuple):
    """Rows of text under column headings. Only a web page heeds the fields after `rows`."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    searchable: bool = False
    bars: Sequence[float] = ()  # for two columns: a bar in each row, up to 1 long
    marked: int | None = None  # the row whose bar stands out


class HeatMap(NamedTuple):
    """A grid of who envies whom.

    `ratios[i][j]` is how agent i's own share compares with j's, from 0 to 1, which is no envy.
    """

    agents: Sequence[str]
    ratios: Sequence[Sequence[Fraction]]


class StepPlot(NamedTuple):
    """A plot of the best α at each EFX factor β.

    The steps are (β, lower α, upper α) by rising β, and the marked points are (label, β, α).
    """

    steps: Sequence[tuple[float, float, float]]
    points: Sequence[tuple[str, float, float]] = ()


Block = str | Heading | Table | HeatMap | StepPlot


class Document(NamedTuple):
    """A title, the verdict that is read first, and the blocks below. A string is a paragraph."""

    title: str
    verdict: str
    blocks: Sequence[Block] = ()

    def without_pictures(self) -> Iterator[str | Heading | Table]:
        """The blocks for a format with no pictures: a heat map becomes a table, and a plot goes."""
        for block in self.blocks:
            if isinstance(block, HeatMap):
                rows = [
                    [agent, *(f"{percent(ratio)}%" for ratio in ratios)]
                    for agent, ratios in zip(block.agents, block.ratios, strict=True)
                ]
                yield Table(["", *block.agents], rows)
            elif not isinstance(block, StepPlot):
                yield block
