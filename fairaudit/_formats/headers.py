"""Column headings that people use, and the role each names."""

from fairaudit._formats.grid import Cell

_WORDS = {
    "agent": "agent agents person people player participant student heir owner recipient voter "
    "bidder user name who",
    "good": "good goods item items object objects course courses project projects bundle resource",
    "value": "value values valuation utility points bid score worth",
    "probability": "probability probabilities prob p chance fraction share weight",
    "outcome": "outcome allocation lottery scenario",
    "draw": "draw run sample trial seed",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split()}


def role(cell: Cell) -> str | None:
    word = "".join(filter(str.isalnum, cell.text.casefold()))
    return _ROLES.get(word) or _ROLES.get(word.removesuffix("id").removesuffix("name"))
