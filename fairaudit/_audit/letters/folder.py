"""The folder of letters: a safe file name for each agent, and writing all letters or none."""

import hashlib
import os
import re
import sys
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from fairaudit._model.arguments import FilePath
from fairaudit._model.errors import InputError, LimitError, quoted, warn
from fairaudit._model.keywords import option
from fairaudit._model.records import FrozenDict
from fairaudit._model.words import listing, plural
from fairaudit._reporting import files
from fairaudit._reporting.document import Document
from fairaudit._reporting.renderers import page, spreadsheet
from lp_models.budget import Budget

INDEX = "addresses.csv"
_INDEX_COLUMNS = ("name", "email", "letter")
_INDEX_MARK = ",".join(_INDEX_COLUMNS).encode()
_GENERATOR = "fairaudit letter"
_MARK = f'<meta name="generator" content="{_GENERATOR}">'.encode()
_MARK_WITHIN = 200  # bytes from the start of a letter
_GRACE_SECONDS = 1.0  # a search may end a little late, and a few letters take no time
_STEM_BYTES = 64  # leaves room for a file system that stores accents apart
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?")  # on Windows, with any ending


def folded(name: str) -> str:
    """A key that is equal for any two names that some file system takes for the same."""
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).upper().casefold())


def _stem(name: str) -> str:
    """As much of the name as is safe in a file name on any system."""
    storable = name.encode(sys.getfilesystemencoding(), "replace")
    composed = unicodedata.normalize("NFC", os.fsdecode(storable))
    kept = (c if unicodedata.category(c)[0] in "LMN" or c in " .-@+" else "_" for c in composed)
    stem = "".join(kept).encode()[:_STEM_BYTES].decode(errors="ignore")
    stem = re.sub(r"\.\.+", "_", stem).strip(" .").lstrip(" .-") or "_"
    return f"_{stem}" if _DEVICES.fullmatch(folded(stem)) else stem


def file_names(agents: Sequence[str]) -> list[str]:
    """Each agent's file name. A name that had to change, or is like another, gains a hash.

    A serial number would not do: in the next run it could stand for somebody else.
    """
    stems = [*map(_stem, agents)]
    alike = Counter(map(folded, stems))

    def tag(name: str) -> str:
        return hashlib.sha256(name.encode(errors="surrogatepass")).hexdigest()[:16]

    return [
        f"{stem}.html" if stem == name and alike[folded(stem)] == 1 else f"{stem}={tag(name)}.html"
        for name, stem in zip(agents, stems, strict=True)
    ]


class LetterFolder:
    """The folder that receives the letters. `paths` has each agent's file.

    If the agents' e-mail addresses are known, it also gets a table of them for a mail merge.

    Whatever `write` could not do safely is refused when this is made, before any long work.
    """

    def __init__(self, path: FilePath, agents: Sequence[str], addresses: Sequence[str]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise InputError(f"letters must be the name of a folder, not {quoted(path)}")
        self._folder, self._names = Path(path), file_names(agents)
        paths = (str(self._folder / name) for name in self._names)
        self.paths = FrozenDict(zip(agents, paths, strict=True))
        if os.path.lexists(path) and not os.path.isdir(path):
            raise InputError(f"{path}: the letters need a folder, and this is a file")
        wanted = set(map(folded, self._names))
        for entry in self._pages():
            if folded(entry.name) in wanted and not _is_replaceable(entry, _MARK):
                raise InputError(
                    f"{entry}: this is not a letter, and a letter would take its place; move it, "
                    "or choose another folder"
                )
        self._index = [*zip(agents, addresses, self._names, strict=True)] if addresses else []
        if addresses and not _is_replaceable(index := self._folder / INDEX, _INDEX_MARK):
            raise InputError(
                f"{index}: the table of addresses would take this file's place; move it, or "
                "choose another folder"
            )

    def _pages(self) -> list[Path]:
        with files.explained(self._folder):
            entries = sorted(self._folder.iterdir()) if self._folder.is_dir() else []
        return [entry for entry in entries if entry.suffix.lower() == ".html"]

    def write(self, letters: Iterable[Document], seconds: float) -> None:
        """Write the letters, in the agents' order. None takes its place until all are ready."""
        files.folder(self._folder)
        budget = Budget(seconds + _GRACE_SECONDS)
        with ExitStack() as pending:
            for path, letter in zip(self.paths.values(), letters, strict=True):
                if not budget.remaining:
                    raise LimitError(
                        f"time ran out before all {len(self.paths):,} letters were ready, so none "
                        f"was written; raise {option('time_limit')}"
                    )
                content = page.render(letter, whole_page=True, generator=_GENERATOR)
                temporary = pending.enter_context(files.replacing(path, follow_link=False))
                temporary.write_bytes(content.encode())
            if self._index:
                index = files.replacing(self._folder / INDEX, follow_link=False)
                table = spreadsheet.csv_of_rows([_INDEX_COLUMNS, *self._index])
                pending.enter_context(index).write_bytes(table.encode("utf-8-sig", "replace"))
            stale = self._set_aside_stale()
            if is_outdated := not self._index and _has_mark(self._folder / INDEX, _INDEX_MARK):
                _set_aside(self._folder / INDEX)
        if is_outdated:
            warn(
                f"{self._folder} held {INDEX} from an earlier run, and this run has no addresses, "
                "so .old was added to its name"
            )
        if stale:
            warn(
                f"{self._folder} held {plural(len(stale), 'letter')} that this run does not "
                f"replace, so .old was added to {listing(stale, 3)}"
            )

    def _set_aside_stale(self) -> list[str]:
        """Rename earlier letters to other people, so that they are neither sent nor lost."""
        current = set(self._names)
        stale = [
            entry
            for entry in self._pages()
            if unicodedata.normalize("NFC", entry.name) not in current and _has_mark(entry, _MARK)
        ]
        for entry in stale:
            _set_aside(entry)
        return [entry.name for entry in stale]


def _set_aside(path: Path) -> None:
    names = (f"{path}.{k}.old" if k > 1 else f"{path}.old" for k in count(1))
    with files.explained(path):
        path.rename(next(name for name in names if not os.path.lexists(name)))


def _is_replaceable(path: Path, mark: bytes) -> bool:
    return not os.path.lexists(path) or path.is_symlink() or _has_mark(path, mark)


def _has_mark(path: Path, mark: bytes) -> bool:
    """Whether an earlier run wrote this file."""
    if path.is_symlink() or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            return mark in file.read(_MARK_WITHIN)
    except OSError:
        return False
