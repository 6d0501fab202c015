"""What every result can do."""

import dataclasses
import json
from abc import ABC, abstractmethod
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, ClassVar

from fairaudit._model.numbers import decimal, factor_text, text
from fairaudit._reporting import files, markdown, page, spreadsheet, terminal
from fairaudit._reporting.document import Document

if TYPE_CHECKING:
    import pandas

FORMAT_VERSION = 1
REPORT_SUFFIXES = (".html", ".md", ".csv", ".xlsx", ".json")


def format_name(kind: str) -> str:
    return f"fairaudit-{kind}/{FORMAT_VERSION}"


def plain(value: Any) -> Any:
    """As JSON holds it: rationals become strings."""
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, Fraction):
        return text(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Result) and not hasattr(value, "__iter__"):  # a lottery nests as a list
        return value.to_dict()
    if dataclasses.is_dataclass(value) and not isinstance(value, Result):
        return plain(public_fields(value))
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    return [plain(item) for item in value]


def public_fields(record: Any) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(record)]
    return {name: getattr(record, name) for name in names if not name.startswith("_")}


def json_text(content: Any) -> str:
    return json.dumps(content, indent=1)


@dataclasses.dataclass(frozen=True)
class Bounds:
    """`lower <= the true value <= upper`."""

    lower: Fraction
    upper: Fraction

    def __str__(self) -> str:
        if self.lower == self.upper:
            return factor_text(self.lower)
        digits = 12 if self.upper - self.lower < 1e-5 else 6
        low = decimal(self.lower, digits, "ROUND_FLOOR")
        return f"between {low} and {decimal(self.upper, digits, 'ROUND_CEILING')}"


class Result(ABC):
    """A frozen answer that prints for a person and converts for a program."""

    _kind: ClassVar[str]

    @abstractmethod
    def _document(self) -> Document: ...

    @abstractmethod
    def _records(self) -> list[dict[str, Any]]: ...

    def _fields(self) -> dict[str, Any]:
        return public_fields(self)

    def _report(self) -> Document:
        """The long form, for files."""
        return self._document()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"format": format_name(self._kind), **plain(self._fields())}

    def to_frame(self) -> "pandas.DataFrame":
        """The result's main table. Exact numbers stay `Fraction`s."""
        import pandas

        return pandas.DataFrame(self._records())

    def save(self, path: files.FilePath) -> None:
        """Write a report (.html, .md, .csv, .xlsx) or the JSON (.json), atomically."""
        content: str | bytes
        match files.suffix_of(path, REPORT_SUFFIXES):
            case ".html":
                content = page.render(self._report(), whole_page=True)
            case ".md":
                content = markdown.render(self._report())
            case ".csv":
                content = "\ufeff" + spreadsheet.csv(self.to_frame())  # the mark tells Excel UTF-8
            case ".xlsx":
                content = spreadsheet.xlsx(self._report(), self.to_frame())
            case _:
                content = json_text(self.to_dict()) + "\n"
        files.write(path, content)

    def __repr__(self) -> str:
        return terminal.render(self._document())

    def _repr_html_(self) -> str:
        return page.render(self._document(), whole_page=False)
