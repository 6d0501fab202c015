"""Tables in which each person lists items in order: in columns, in a ragged row, or in one cell."""

import ast
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fairaudit._formats import nouns
from fairaudit._formats.names import Names, is_no_answer, is_number, loose
from fairaudit._formats.options import Options
from fairaudit._formats.outcomes.builder import rejoined
from fairaudit._formats.rankings import answers, headings, ranks
from fairaudit._formats.rankings.answers import Answer, Choice
from fairaudit._formats.rankings.responses import Responses, below_title, picked
from fairaudit._formats.tables import headers
from fairaudit._formats.tables.cell_numbers import looks_numeric
from fairaudit._formats.tables.grid import Cell, Grid, Row, cell_at, filled
from fairaudit._model.errors import InputError, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.model import Model

_SEPARATORS = ";>|\n,"  # of a ranking in one cell. The first that most cells have is taken.
_NUMBERS = r"\d+(?:, ?\d{1,2}){2,}"  # which no decimal comma or thousands separator explains
_ARROW = re.compile(r"[-=>]>|[→≻]")  # other ways to write ">"
_SAMPLE = 200  # rows, from which the layout is recognised


def recognises(grid: Grid, options: Options) -> bool:
    """Whether the headings speak of choices, or the rows are lists of the same few names."""
    if options.transpose or len(grid.rows) < 2:
        return False
    start = below_title(grid, lambda row: _choice_columns(grid, row, options))
    return start is not None or (not options.picks_columns and _is_ragged(grid.rows[:_SAMPLE]))


def _below(grid: Grid, header: Row, column: int) -> Row:
    """The first answers under a heading."""
    cells = (cell_at(row, column) for row in grid.rows[:_SAMPLE] if row[0].row > header[0].row)
    return [cell for cell in cells if not is_no_answer(cell.text)]


def _choice_columns(grid: Grid, header: Row, options: Options) -> list[int]:
    """The columns headed "1st choice" and so on, or else those that each hold a whole ranking."""
    if len(filled(header)) < 2 and len(grid.rows[-1]) > 1:  # a title
        return []
    columns = [k for k in picked(header, options) if not looks_numeric(header[k])]
    places = {k: place for k in columns if (place := _place(grid, header, k))}
    cells = [cell for k in places for cell in _below(grid, header, k)]
    is_numeric = all(map(looks_numeric, cells))
    may_stand_alone = header is grid.rows[0] and (len(header) == 2 or not is_numeric)
    is_series = 1 in places.values() and (len(places) > 1 or may_stand_alone)
    # A grid's own cells may say "1st choice", and goods with values may be called "Choice 1".
    if is_series and 2 * sum(bool(headings.place_in(cell.text)) for cell in cells) < len(cells):
        has_ordinals = all(headings.has_ordinal(header[k].text) for k in places)
        if has_ordinals or not (is_numeric and _are_values(cells)):
            return sorted(places, key=places.__getitem__)
    last = _below(grid, header, 2) if len(header) == 3 else []
    if any(map(looks_numeric, last)) and not _separator(last):
        return []  # an agent, an item and a value
    ends = grid.rows[-2:]  # a quick look, since a table of values may have thousands of columns
    columns = [k for k in columns if not all(_is_plain_number(cell_at(row, k)) for row in ends)]
    return [k for k in columns if _holds_rankings(header[k], _below(grid, header, k))]


def _is_plain_number(cell: Cell) -> bool:
    """Whether a cell holds one number, and not a list such as 3,1,2."""
    return "," not in cell.text and looks_numeric(cell)


def _are_values(cells: Row) -> bool:
    """Whether numbers are not choices: they are not whole, repeat, or are points to spend."""
    numbers = [(cell.row, loose(answers.plainly(cell.text))) for cell in cells]
    repeating = {row for (row, _), count in Counter(numbers).items() if count > 1}
    are_whole = all(is_number(number) for _, number in numbers)
    if not are_whole or 2 * len(repeating) > len({cell.row for cell in cells}):
        return True
    rows = defaultdict[int, list[int]](list)
    for row, number in numbers:
        rows[row].append(int(number))
    totals, sets = ({each(row) for row in rows.values()} for each in (sum, frozenset))
    return len(sets) > 1 and totals in ({100}, {1000})


def _place(grid: Grid, header: Row, column: int) -> int | None:
    """The place that a column stands for. "Trips [2]" is one only if names stand below it."""
    text = header[column].text
    if number := re.fullmatch(r".*\[(\d{1,4})\]|(?i:option)[ _]?(\d{1,4})", text, re.DOTALL):
        cells = _below(grid, header, column)
        has_names = all(ranks.rank_in(c.text) is None and not looks_numeric(c) for c in cells)
        is_choice = has_names and (number[2] or headings.speaks_of_choices(text))
        return int(number[1] or number[2]) if is_choice else None
    return headings.place_in(text)


def _holds_rankings(heading: Cell, cells: Row) -> bool:
    """Whether a column has a ranking in each cell.

    Microsoft Forms ends each item with a semicolon. It does so for ticked boxes too, but only in a
    ranking does everyone name the same items.
    """
    if not cells or headings.about(heading.text) or headers.role(heading) in ("agent", "note"):
        return False
    if headings.speaks_of_choices(heading.text):
        has_list = any(not looks_numeric(c) or re.fullmatch(_NUMBERS, c.text) for c in cells)
        return has_list and bool(_separator(cells) or any(";" in cell.text for cell in cells))
    if not all(cell.text.endswith(";") and cell.text.count(";") > 1 for cell in cells):
        return False
    return len({frozenset(cell.text.split(";")) for cell in cells}) == 1


def _separator(cells: Row) -> str:
    """What parts the items in most of these cells; empty if most hold a single item."""
    texts = [_ARROW.sub(">", cell.text) for cell in filled(cells)]
    return next((s for s in _SEPARATORS if 2 * sum(s in t for t in texts) >= len(texts) > 0), "")


def _rare_separator(texts: Sequence[str]) -> str:
    """What parts the items where most cells have no mark.

    Spaces do so only between numbers, or if two cells have the same words in another order.
    """
    if mark := next((s for s in _SEPARATORS[:-1] if any(s in text for text in texts)), ""):
        return mark
    lists = {tuple(text.split()) for text in texts}
    are_numbers = all(is_number(answers.plainly(word)) for words in lists for word in words)
    return " " if are_numbers or len(set(map(frozenset, lists))) < len(lists) else ""


def _is_ragged(rows: Sequence[Row]) -> bool:
    """Whether the rows are a name and then choices, with no header and no numbers."""
    if any(looks_numeric(cell) for row in rows[::-1] for cell in row[1:]):
        return False
    lists = [[loose(cell.text) for cell in filled(row[1:])] for row in rows]
    if _is_heading(rows[0][0]):
        return len(rows[0]) == 2 and headings.speaks_of_choices(rows[0][1].text)
    if max(map(len, lists)) < 2:
        return False
    counts = Counter(name for names in lists for name in set(names))
    mentions = sum(map(len, lists))
    return any(counts[name] > 1 for name in lists[0]) and 4 * counts.total() > 3 * mentions


def _is_heading(cell: Cell) -> bool:
    """Whether a row's first cell shows the row to be a header."""
    is_about_response = headings.words(cell.text) and headings.about(cell.text)
    return not cell.text or headers.role(cell) == "agent" or bool(is_about_response)


def read(grid: Grid, options: Options) -> Model:
    """An instance from a table of choices."""
    if options.take("transpose"):
        grid = ranks.upright(grid, options)
    grid, columns = _with_header(grid, options)
    header = grid.rows[0]
    form = Responses(grid, columns, options)
    if not form.columns:
        raise InputError("expected a row for each person, with the name and then the choices")
    is_one_list = len(form.columns) == 1 and not headings.place_in(header[form.columns[0]].text)
    if is_one_list and headings.puts_worst_first((heading := header[form.columns[0]]).text):
        raise InputError(
            f"{heading.place}: {quoted(heading.text)} seems to put the worst first, but a ranking "
            "is read with the best first; turn the answers round, and change the heading"
        )
    separator = _separator(form.cells(form.columns[0])) if is_one_list else ""
    # A lone heading such as "choices" may stand above all the rest of each row.
    runs_on = is_one_list and form.columns == [len(header) - 1]
    if not runs_on:
        form.check_widths()
    rows = [
        row[len(header) - 1 :] if runs_on else [cell_at(row, k) for k in form.columns]
        for row in form.rows
    ]
    if any(len(filled(row)) > 1 for row in rows):
        separator = ""
    elif is_one_list and not separator:
        separator = _rare_separator([cell.text for row in rows for cell in row])

    texts = {cell.text for row in rows for cell in row}
    unknown = Names("item", ())
    parts = {part for text in texts for part in _parts(text, separator, unknown) if part}
    listed = answers.listed_items(parts, options)
    known, seen = Names("item", listed), Names("item", {loose(p): p for p in parts}.values())
    given = [
        Answer(agent, f"row {row[0].row}", _choices(cells, separator, known, seen, grid.source))
        for agent, row, cells in zip(form.agents, form.rows, rows, strict=True)
    ]
    if separator == "," and not listed:
        answers.warn_of_split_names(given, grid.source)
    question = nouns.named_in(header[form.columns[0]].text, "item")
    return replace(form.model(given, (), listed), nouns=question)


def _with_header(grid: Grid, options: Options) -> tuple[Grid, list[int]]:
    """The table from its header down, and the columns of the choices if the headings show them."""
    start = below_title(grid, lambda row: _choice_columns(grid, row, options))
    if start is not None:
        grid = grid.without_title(start)
        columns = _choice_columns(grid, header := grid.rows[0], options)
        places = [_place(grid, header, k) for k in columns]
        for k, place in enumerate(places[:-1]):
            if place == places[k + 1]:
                one, other = (quoted(header[column].text) for column in columns[k : k + 2])
                raise InputError(
                    f"{one} and {other} are two questions; pick the columns of one with "
                    f"{option('item_columns')}"
                )
        return grid, columns
    if options.item_columns is not None:
        grid = grid.without_title(below_title(grid, lambda row: picked(row, options)) or 0)
        return grid, picked(grid.rows[0], options)
    start = below_title(grid, lambda row: len(row) > 1 and _is_heading(row[0]))
    if start is not None and all(len(filled(row)) == 1 for row in grid.rows[:start]):
        return grid.without_title(start), []
    first, *body = grid.rows
    if options.agent_column is not None:
        return grid, []
    later = {loose(cell.text) for row in body for cell in row[1:]}
    if body and not any(loose(cell.text) in later for cell in filled(first[1:])):
        warn(
            f"{grid.source}: row {first[0].row} is read as the choices of {first[0].text!r}; if "
            "it is a header, call its first column 'name'"
        )
    header = [Cell("name", 0, 1), Cell("choices", 0, 2)]
    return replace(grid, rows=[header, *grid.rows]), [1]


def _parts(text: str, separator: str, known: Names) -> list[str]:
    """A cell's entries in order. An entry is empty where a place was skipped."""
    if not separator or text in known:
        return [text if text in known else answers.plainly(text)]
    if text[:1] + text[-1:] in ("[]", "()"):  # a list, as Python or JSON writes it
        with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            entries = ast.literal_eval(text)
            return [" = ".join(map(str, x)) if isinstance(x, list) else str(x) for x in entries]
    text = re.sub(r"\{([^{}]*)\}", lambda tie: re.sub("[,;]", " = ", tie[1]), text)
    if separator == ",":
        return _unnumbered(rejoined(text.split(","), ",", known), known)
    if separator == ">":
        text = _ARROW.sub(">", text).replace(" ~ ", " = ")
    return _unnumbered([part.strip() for part in text.split(separator)], known)


def _unnumbered(parts: list[str], known: Names) -> list[str]:
    """The entries without their places, if they are written as "1. Oak", "2. Elm" and so on."""
    found = [re.fullmatch(rf"{k}[.):] +(.+)", part) for k, part in enumerate(parts, 1) if part]
    if not all(found) or any(part in known for part in parts):
        return parts
    return [match[1] for match in found if match]


def _choices(cells: Row, separator: str, known: Names, seen: Names, source: str) -> list[Choice]:
    """One person's choices. `known` has the listed items, and `seen` all that anyone wrote."""
    entries = [(part, cell) for cell in cells for part in _parts(cell.text, separator, known)]
    found = []
    for rank, (entry, cell) in enumerate(entries, 1):
        if entry in ("<", "≺") and entry not in known:
            raise InputError(f"{cell.place}: write the best choice first, with '>' after it")
        if entry in known or not is_no_answer(entry):
            tied = [entry] if entry in known else _tie(entry, known, seen)
            if len(tied) > 1 and "=" not in entry:
                warn(f"{source}: {cell.place}: {quoted(entry)} is read as a tie")
            found += [Choice(item, rank, cell.place) for item in tied]
    return found


def _tie(entry: str, known: Names, seen: Names) -> list[str]:
    """The items in one entry. Any mark but " = " parts only names that also stand alone."""
    for mark in filter(entry.__contains__, "=;,/"):
        parts = [part.strip() for part in entry.split(mark) if part.strip()]
        are_items = [part in known or part in seen for part in parts]
        if parts and (all(are_items) or (mark == "=" and (" = " in entry or any(are_items)))):
            return parts
    return [entry]
