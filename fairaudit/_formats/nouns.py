"""The user's own words for the items and their groups, as a file's headings give them.

Only known nouns are taken. Any other heading, such as "title" or "Kurs", would spoil a sentence.
"""

import re

from fairaudit._model.words import several

_KNOWN = {
    "item": "activity class clinic club course desk duty elective excursion internship job lab "
    "module office paper placement project reviewer role room rotation school section seminar "
    "session shift slot sport subject task team topic track trip tutorial ward workshop",
    "group": "adviser advisor lecturer supervisor",
}


def named_in(heading: str, what: str) -> dict[str, str]:
    """The one noun for `what`, "item" or "group", that a heading has, as an entry of `nouns`."""
    words = set(re.findall("[a-z]+", heading.lower()))
    found = [noun for noun in _KNOWN[what].split() if words & {noun, several(noun)}]
    return {what: found[0]} if len(found) == 1 else {}
