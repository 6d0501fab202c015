"""Find the rows and columns of a table that only summarise the others, such as totals and means.

A *line* is a row or a column. It is a summary if each of its numbers follows from the other lines
by one formula, up to rounding. In a tiny table a real good can do that by accident, so a line is
skipped only if the agreement is too close to be chance, or if its label says what it is. A line
that fits with less evidence is kept, with a warning.

The numbers here are floats, with NaN for a cell that holds none. They only choose the lines that
are read; the values themselves are read exactly, elsewhere.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fairaudit._formats.names import loose
from fairaudit._model.errors import warn

_SUM, _SUBTOTAL = "the sum of the others", "the sum of those next to it"
_MEAN, _SHARE = "the mean of the others", "a fair share of the others"
_GREATEST, _LEAST = "the greatest of the others", "the least of the others"
_MEDIAN = "the median of the others"

# The words that announce a summary, and the formulas that each may stand for.
_WORDS = {
    r"(?:sub)?total\w{0,2}|sums?|gesamt\w*|insgesamt|summ[ae]|suma|somm[ae]|soma|totaal|razem|итого"
    r"|zusammen|i alt|yhteensä|łącznie|celkem|összesen|toplam|σύνολο|всего|сумма|[σ∑]"
    r"|合計|合计|总计|합계": (_SUM, _SUBTOTAL),
    r"mean|average|avg|durchschnitt|mittelwert|moyenne|promedio|ø|平均": (_MEAN, _SHARE),
    r"(?:fair|equal|proportional) ?shares?": (_SHARE, _MEAN),
    r"^all$|overall": (_SUM, _MEAN),
    r"maximum|highest": (_GREATEST,),
    r"minimum|lowest": (_LEAST,),
    r"median": (_MEDIAN,),
}
_EXTREMES = {"max": _GREATEST, "min": _LEAST}  # these are also people's names
_ANY_WORD = re.compile(rf"(?<!\S)(?:{'|'.join(_WORDS)})(?!\S)")
_FILLER = re.compile(r"(?:\s|(?:grand|row|column|value|point|score|bid|cost|rating|amount)s?)*")
_EDGE = 8  # the most summaries that may stand together at one end of a table
_SAMPLE = 20  # numbers of a line that are tried first, so that a large table is seldom read whole
_SMALL = 1000  # numbers in a table that is first checked as a whole
_NOISE = 1e-12  # the relative error of a spreadsheet's arithmetic

# Evidence is the base-10 logarithm of the odds against an accident.
_ENOUGH_AT_THE_EDGE = 3
_ENOUGH_INSIDE = 6
_WORTH_A_WARNING = 1


class _Fit(NamedTuple):
    """A formula that gives a line, and how strongly that suggests a summary."""

    formula: str  # in words, to follow "is"
    evidence: float
    is_exact: bool


@lru_cache(maxsize=4096)  # several checks ask about each label
def words_of(label: str) -> str:
    """A label's words in lower case, with single spaces in place of its punctuation."""
    plain = loose(label)
    return plain if plain.isalnum() else " ".join(re.findall(r"[^\W_]+|∑", plain))


def sounds_like_summary(label: str) -> bool:
    return _ANY_WORD.search(words_of(label)) is not None


def is_only_a_summary(label: str) -> bool:
    """Whether a label says nothing but that, as `Total value` does and `Total Recall` does not."""
    rest, count = _ANY_WORD.subn("", words_of(label))
    return bool(count and _FILLER.fullmatch(rest))


def _announced_formulas(label: str) -> set[str]:
    """The formulas that the words of a label may stand for."""
    found = _ANY_WORD.findall(words_of(label))
    return {f for words, fs in _WORDS.items() if any(re.match(words, x) for x in found) for f in fs}


def is_one_of_a_series(label: str, others: Iterable[str]) -> bool:
    """Whether the label is made like all the others, as `g3` is among `g1` and `g2`."""

    def shape(text: str) -> str:
        return re.sub(r"\d+|\b[a-zA-Z]$", "#", text)

    return "#" in (own := shape(label)) and all(shape(other) == own for other in others)


def real_lines(
    values: np.ndarray,
    rows: Sequence[str],
    columns: Sequence[str],
    source: str,
    *,
    weights: np.ndarray | None = None,
    vouched: Collection[str] = (),
    remedy: str = "",
) -> tuple[list[int], list[int]]:
    """The positions of the rows and of the columns that are not summaries. Warns of the others.

    `rows` and `columns` are the labels. `weights` are the rows' entitlements, if they have any.
    Arithmetic alone skips no line whose label is `vouched` for. `remedy` ends each warning of a
    skipped line.
    """
    labels = (rows, columns)
    announced = [_announced(rows), _announced(columns)]
    kept = [list(range(len(rows))), list(range(len(columns)))]
    doubts: list[list[str]] = [[], []]
    # Where two summaries cross, the cell may hold anything. So lines that are announced do not
    # count against those across them, and the rows are tried again once the columns are known.
    for turn, axis in enumerate((0, 1, 0)):
        if turn == 2 and len(kept[1]) == len(columns):
            break
        own = kept[axis]
        across = [k for k in kept[1 - axis] if not announced[1 - axis][k]] or kept[1 - axis]
        lines = values.T if axis else values
        if lines.shape != (len(own), len(across)):
            lines = lines[np.ix_(own, across)]
        shares = np.ones(len(across)) if weights is None or not axis else weights[across]
        names, said = [labels[axis][k] for k in own], [announced[axis][k] for k in own]
        with np.errstate(all="ignore"):
            scan = _Scan(lines, names, said, shares / shares.sum(), vouched)
            skipped, doubts[axis] = scan.both_ways() if lines.size else ({}, [])
        for k, formula in sorted(skipped.items()):
            name = repr(names[k]) if names[k] else "a line with no name"
            warn(f"{source}: skipped {name}, which is {formula}{remedy}")
        kept[axis] = [position for k, position in enumerate(own) if k not in skipped]
    for doubt in doubts[0] + doubts[1]:
        warn(f"{source}: {doubt}")
    return kept[0], kept[1]


def summary_formula(line: np.ndarray, data: np.ndarray) -> str | None:
    """How a line that is known not to be data follows from the lines of `data`, if it does."""
    with np.errstate(all="ignore"):
        fit = _fit(line, data, 0, np.ones(len(line)), is_expected=True)
    return fit.formula if fit else None


def _announced(labels: Sequence[str]) -> list[bool]:
    """Which labels say that their line is a summary. A missing label does, among named lines."""
    are_named = 2 * sum(map(bool, labels)) > len(labels)
    return [sounds_like_summary(label) if label else are_named for label in labels]


@dataclass
class _Scan:
    """A search along one axis, in which each line is compared with the data that comes before."""

    lines: np.ndarray  # one row for each line
    labels: Sequence[str]
    announced: Sequence[bool]
    shares: np.ndarray  # for each place in a line, the part of a total that is a fair share
    vouched: Collection[str]
    _misfits: set[tuple[int, ...]] = field(default_factory=set)  # so that none is tried twice

    def both_ways(self) -> tuple[dict[int, str], list[str]]:
        """The formula of each line to skip, and a sentence on each that is kept in doubt."""
        skipped: dict[int, str] = {}
        doubts: dict[int, str] = {}
        order = list(range(len(self.labels)))
        if any(self.announced) or self.lines.size > _SMALL or self._has_candidate():
            self._along(order, skipped, doubts)
            self._along([k for k in reversed(order) if k not in skipped], skipped, doubts)
        for k, label in enumerate(self.labels):
            if (formula := _EXTREMES.get(label.lower())) and self._is_extreme(k, formula):
                doubts[k] = f"{label!r} equals {formula}, but is read as a name"
            if label and self.announced[k] and len(order) > 1:
                doubts[k] = f"{label!r} is not the sum of the others, so it is read as a name"
        return skipped, [doubt for k, doubt in sorted(doubts.items()) if k not in skipped]

    def _has_candidate(self) -> bool:
        """Whether any line is close to a formula of all those on one side of it.

        Most tables have none, and this shows it sooner than the search does. It must allow at
        least the rounding that `_fit` allows, and a cell with no number counts as close.
        """
        if (count := len(self.lines)) < 3:
            return False
        both = np.array([self.lines, self.lines[::-1]])
        lines, totals = both[:, 2:], both.cumsum(axis=1)[:, 1:-1]
        terms = np.arange(2.0, count)[:, None]
        is_whole = np.abs(lines - lines.round()) <= 1e-6 + _NOISE * np.abs(lines)
        tolerance = 0.45 * is_whole + (0.051 + 1e-9 * np.abs(self.lines).sum(axis=0))
        far = (np.abs(lines - totals) > tolerance + terms / 40).sum(axis=2)
        if 2 * far.min() < len(self.shares):  # a total may be stale in a few places
            return True
        return not all(
            (np.abs(lines - totals * scale) > tolerance + terms / 40 * scale).any(axis=2).all()
            for scale in (1 / terms, self.shares)
        )

    def _is_extreme(self, k: int, formula: str) -> bool:
        """Whether line `k` is the greatest or least of the others, and hardly by chance."""
        others = np.delete(self.lines, k, axis=0)
        fit = _fit(self.lines[k], others, 0, self.shares, True, [formula]) if len(others) else None
        return fit is not None and fit.evidence >= _WORTH_A_WARNING

    def _along(self, order: list[int], skipped: dict[int, str], doubts: dict[int, str]) -> None:
        """Go through the lines in this order, and add to `skipped` and `doubts`."""
        data: list[int] = []
        group = 0  # where in `data` the lines since the last subtotal start
        # Running sums at one place show cheaply which lines inside the table could be totals.
        probe = np.nan_to_num(self.lines[:, 0]).tolist()
        total = subtotal = 0.0
        for position, k in enumerate(order):
            is_near_edge = len(order) - position <= _EDGE
            could_be_total = any(abs(probe[k] - x) <= abs(x) / 100 for x in (total, subtotal) if x)
            if data and is_near_edge and self._ends_table(order[position:], data, group, skipped):
                return
            if data and (self.announced[k] or could_be_total or is_near_edge):
                fit = self._fit(k, data, group, self.announced[k])
                if fit and self._is_convincing(k, data, fit.evidence, _ENOUGH_INSIDE):
                    skipped[k], group, subtotal = fit.formula, len(data), 0.0
                    continue
                if fit and self._is_doubtful(k, data, fit, is_last=k == order[-1]):
                    doubts[k] = (
                        f"{self.labels[k]!r} equals {fit.formula}, which may be chance, so it is "
                        "read like them; to skip it, put 'total' in its name"
                    )
            if k == order[-1] and k not in doubts and self._is_stale_total(k, data):
                doubts[k] = (
                    f"most numbers of {self.labels[k]!r} are {_SUM}, but not all, so it is read "
                    "like them; if it is a total, correct it or remove it"
                )
            data.append(k)
            total, subtotal = total + probe[k], subtotal + probe[k]
        if group and len(data) - group <= 2:
            for k in data[group:]:
                doubts[k] = f"{self.labels[k]!r} stands beyond a total, but is read as a name"

    def _ends_table(
        self, rest: list[int], data: list[int], group: int, skipped: dict[int, str]
    ) -> bool:
        """Skips all the remaining lines if each is a summary. They vouch for one another."""
        fits: list[_Fit] = []
        for k in rest:
            is_expected = self.announced[k] or bool(fits) or group == len(data)
            if not (fit := self._fit(k, data, group, is_expected)):
                return False
            fits.append(fit)
        evidence = sum({fit.formula: fit.evidence for fit in fits}.values())
        if any(self.announced[k] for k in rest) or group == len(data):
            evidence += _ENOUGH_AT_THE_EDGE if fits[0].evidence > _WORTH_A_WARNING else 0
        if not self._is_convincing(rest[0], data, evidence, _ENOUGH_AT_THE_EDGE):
            return False
        skipped.update((k, fit.formula) for k, fit in zip(rest, fits, strict=True))
        return True

    def _fit(self, k: int, data: list[int], group: int, is_expected: bool) -> _Fit | None:
        """How line `k` follows from `data`. A label that names a formula admits no other."""
        if (key := (k, len(data), data[0], group, is_expected)) in self._misfits:
            return None
        named = _announced_formulas(self.labels[k]) if self.announced[k] else ()
        is_long = self.lines.shape[1] > _SAMPLE
        for part in [slice(_SAMPLE), slice(None)][not is_long :]:
            line, before = self.lines[k, part], self.lines[data, part]
            if not (fit := _fit(line, before, group, self.shares[part], is_expected, named)):
                self._misfits.add(key)
                return None
        return fit

    def _is_stale_total(self, k: int, data: list[int]) -> bool:
        """Whether line `k` is a total but for a few numbers, as after a value was corrected."""
        line, before = self.lines[k, :_SAMPLE], np.nan_to_num(self.lines[data, :_SAMPLE])
        agree = np.abs(line - before.sum(axis=0)) <= _NOISE * np.abs(line)
        if agree.all() or not 2 * agree.sum() > len(line):
            return False
        fit = _fit(line[agree], before[:, agree], 0, agree[agree], False, [_SUM])
        return fit is not None and fit.evidence >= _ENOUGH_AT_THE_EDGE

    def _has_real_name(self, k: int, data: list[int]) -> bool:
        """Whether the label is vouched for, or made like those of the data."""
        label = self.labels[k]
        return label in self.vouched or is_one_of_a_series(label, (self.labels[j] for j in data))

    def _is_convincing(self, k: int, data: list[int], evidence: float, enough: int) -> bool:
        """Whether a line that fits a formula with this much evidence is to be skipped."""
        if self.announced[k]:
            return evidence > 0 or is_only_a_summary(self.labels[k])
        return evidence >= enough and not self._has_real_name(k, data)

    def _is_doubtful(self, k: int, data: list[int], fit: _Fit, *, is_last: bool) -> bool:
        """Whether a line that fits a formula, but is kept, deserves a warning."""
        if fit.evidence >= _ENOUGH_AT_THE_EDGE:
            return True
        is_plain_sum = fit.formula == _SUM and fit.is_exact and fit.evidence > 0
        is_notable = is_plain_sum or fit.evidence >= _WORTH_A_WARNING
        return is_last and is_notable and not self._has_real_name(k, data)


def _fit(
    line: np.ndarray,
    data: np.ndarray,
    group: int,
    shares: np.ndarray,
    is_expected: bool,
    named: Collection[str] = (),
) -> _Fit | None:
    """The first formula that gives `line` from the lines of `data`, or from those after `group`.

    If something else suggests a summary, `is_expected` admits more formulas and more rounding.
    If any formulas are `named`, only they are tried.
    """
    filled = np.isfinite(line)
    if 2 * filled.sum() < len(line) or (len(data) < 2 and not is_expected):
        return None
    line, shares = line[filled], shares[filled]
    data = np.where(np.isfinite(data), data, 0)[:, filled]
    unit, data_unit = _last_place(line), _last_place(data)
    for formula, expected, terms, scale in _formulas(data, data[group:], shares, is_expected):
        if named and formula not in named:
            continue
        # The line may be rounded, and so may the decimals that it was calculated from.
        slack = (len(terms) / 2 if is_expected else (len(terms) - 1) // 2) * scale
        noise = _NOISE * np.abs(terms).max(axis=0)
        tolerance = unit / 2 + (slack * data_unit if data_unit < 1 else 0) + noise
        if is_expected and formula != _SUM and unit < 1:
            tolerance += unit * 0.49  # cut off, not rounded
        error = np.abs(line - expected)
        if (error <= tolerance).all():
            is_sum = formula in (_SUM, _SUBTOTAL)
            evidence = _evidence(line, terms, tolerance, is_sum, is_finer=unit < data_unit)
            return _Fit(formula, evidence, bool((error <= noise).all()))
    return None


def _formulas(
    data: np.ndarray, group: np.ndarray, shares: np.ndarray, is_expected: bool
) -> Iterator[tuple[str, np.ndarray, np.ndarray, float | np.ndarray]]:
    """Each formula's name, its result, the lines that it uses, and the weight of each in it."""
    total = data.sum(axis=0)
    yield _SUM, total, data, 1
    if 0 < len(group) < len(data):
        yield _SUBTOTAL, group.sum(axis=0), group, 1
    yield _MEAN, total / len(data), data, 1 / len(data)
    yield _SHARE, total * shares, data, shares
    if is_expected:  # real values often equal these
        yield _GREATEST, data.max(axis=0), data, 0
        yield _LEAST, data.min(axis=0), data, 0
        yield _MEDIAN, np.median(data, axis=0), data, 0


def _last_place(numbers: np.ndarray) -> float:
    """The unit of the last decimal place that any of the numbers uses: 1, 0.1, 0.01 and so on."""
    for places in range(12):
        if (np.abs(numbers - numbers.round(places)) <= _NOISE * np.abs(numbers)).all():
            return 10.0**-places
    return 1e-12


def _evidence(
    line: np.ndarray, terms: np.ndarray, tolerance: np.ndarray, is_sum: bool, is_finer: bool
) -> float:
    """How unlikely it is that real values would fit a formula of `terms` as `line` does.

    Each number of the line counts by how many others could as well have stood there. `is_finer`
    says that the line has more decimal places than the terms.
    """
    if (np.abs(terms - line) <= tolerance).all(axis=1).any():
        return 0  # it repeats a real line, as an identical agent or a second copy does
    table = np.vstack([terms, line])
    unit = _last_place(table)
    in_units = np.abs(table / unit).round()
    common = np.gcd.reduce(in_units.astype(np.int64), axis=None) if in_units.max() < 2**53 else 1
    step = np.maximum(common * unit, 2 * tolerance)  # people write round numbers
    if is_sum:
        others = np.count_nonzero(np.abs(terms) > tolerance, axis=0) - 1
        choices = np.abs(line) / step * others
    else:  # real values gather around their mean, so few of the choices count
        choices = np.ptp(table, axis=0) / (4 * step) * (5 if is_finer else 1)
    # A repeated case proves no more than one. For a mean, so does a repeated answer.
    distinct = np.unique(table if is_sum else table[-1:], axis=1, return_index=True)[1]
    evidence = float(np.log10(np.maximum(choices[distinct], 1)).sum())
    if is_sum and evidence > 0 and np.ptp(line) == 0:
        # Everyone may have had a round number of points to spend. It is then their total, while
        # half of it is more likely their bid for one good.
        evidence += int(line[0] in (100, 1000)) - int(2 * line[0] in (100, 1000))
    return evidence if len(distinct) > 1 else min(evidence, _WORTH_A_WARNING)
