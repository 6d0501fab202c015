"""What the words on a form mean: "2nd choice", "Rank the trips [Zoo]", "Timestamp"."""

import re
from collections.abc import Sequence

from fairaudit._formats.names import loose
from fairaudit._model.words import ORDINALS

_ORDINAL = rf"\d{{1,4}} ?(?:st|nd|rd|th)|{'|'.join(ORDINALS)}"
_CHOICE = "choices?|preferences?|prefs?|priority|wish|pick|rank|wahl|wunsch|choix|voeu|vœu"
_NUMBERED_CHOICE = re.compile(
    rf"\b({_ORDINAL}|top|\d{{1,4}}(?=\.? \w+$))\.? (?:\w+ )??(?:{_CHOICE})(?<!s)\b"
    rf"|\b(?:{_CHOICE}) (?:no |number )?(\d{{1,4}})$"
    rf"|^({_ORDINAL})$"
)
_RANKS = re.compile(
    r"\b(?:rank(?:s|ed|ings?)?|rang|order of preference|preference order"
    r"|1 (?:is |being )?(?:the |your )?(?:best|first|top|favou?rite|most))\b"
)
_WORST_FIRST = re.compile(
    r"\b(?:1 (?:is |being )?(?:the |your )?(?:worst|least (?:preferred|favou?rite|wanted))"
    r"|(?:worst|(?<!at )least(?: \w+)?) (?:to (?:the )?(?:best|most)|first)"
    r"|(?:[2-9]|\d\d) (?:is|being) (?:the |your )?(?:best|favou?rite|most preferred))\b"
)
_ASKS_WHY = re.compile(r"\b(?:why|reasons?|explain|motivation|comments?)\b")
_LETTER = re.compile(r"[^\W\d_]")  # to pass over a table's numbers quickly
_BRACKETED = re.compile(r"(.*?) ?\[(.+)\]", re.DOTALL)

# Whose name a column may hold: that of the person who is placed, or of somebody else.
_PLACED = "child|pupil|student|son|daughter|participant|applicant|candidate|camper|learner|kid"
_OTHERS = (
    "parent|guardian|carer|caregiver|mother|father|mum|mom|dad|contact|sibling|brother|sister"
    "|friend|partner|teacher|tutor|supervisor|advis[eo]r|manager|doctor|school|class|club"
    "|mentor|coach|leader|referee|next of kin"
    "|another|other|with"  # as in "Name of a pupil to go with"
)

# What a column says about the response or the person. The first pattern that fits decides.
_ABOUT = {
    "time": "timestamp|zeitstempel|horodateur|marca temporal|date|time|submitted(?: at| on)?"
    "|(?:start|end|completion|last modified|recorded|submission|submit) (?:time|date)",
    "address": "(?:.* )?e ?mail(?: address| adresse)?|user ?name|anmeldename"
    "|(?:student|user|employee|staff|matriculation) (?:id|number|no)|id number",
    "first name": "(?:.* )?(?:(?:first|given) ?name|forename|vorname)",
    "last name": "(?:.* )?(?:(?:last|family) ?name|surname|nachname)",
    "name": r"(?:(?!project|course|group|team|supervisor).* )?name(?: \d)?|reviewer|employee"
    rf"|(?:your )?(?:{_PLACED}|parent|guardian)|(?:.* )?name of (?:.* )?(?:{_PLACED}|parent)\b.*"
    rf"|(?:.* )?(?:{_PLACED})s? (?:\w+ ){{0,2}}name .*",
    "number": "|id|no|nr|number|index|(?:response|respondent) id",
}


def words(text: str) -> str:
    """A heading in lower case, with one space between its words and numbers."""
    if text.isalpha() and text.isascii() and text[1:].islower():  # one word, made quick
        return text.lower()
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])(?=\d)", " ", text)
    return " ".join(re.findall(r"[^\W_]+", loose(parted)))


def about(heading: str) -> str | None:
    """What a heading says of the response or the person, as a key of `_ABOUT`."""
    said = words(heading)
    return next((key for key, pattern in _ABOUT.items() if re.fullmatch(pattern, said)), None)


def names_the_placed(heading: str) -> bool | None:
    """True for "Child's name", False for "Parent's name", and None if it does not say whose."""
    said = words(heading)
    if re.search(rf"\b(?:{_OTHERS})s?\b", said):  # also "Name of the child's teacher"
        return False
    return True if re.search(rf"\b(?:{_PLACED})s?\b", said) else None


def speaks_of_ranks(heading: str) -> bool:
    """Whether a heading says that the numbers below it are ranks, of which 1 is the best."""
    if not (_LETTER.search(heading) and _RANKS.search(words(heading))):
        return False
    return not puts_worst_first(heading)


def puts_worst_first(heading: str) -> bool:
    """Whether a heading turns the usual order round, as "1 = worst" and "worst to best" do."""
    # "5 = best" does, but not "Rank the 5 best".
    return bool(_WORST_FIRST.search(words(heading.replace("=", " is "))))


def speaks_of_choices(heading: str) -> bool:
    said = words(heading)
    return bool(_RANKS.search(said) or re.search(rf"\b(?:{_CHOICE}|order)\b", said))


def has_ordinal(heading: str) -> bool:
    return bool(re.search(rf"\b(?:{_ORDINAL})\b", words(heading)))


def is_grid_question(heading: str) -> bool:
    """Whether the heading is a question and then a row's label in brackets, as on Google Forms."""
    return bool(_BRACKETED.fullmatch(heading))


def place_in(text: str) -> int | None:
    """The place that a text names, as "2nd choice", "Choice 2" and "Trips [Second]" all do."""
    if not _LETTER.search(text):
        return None
    if bracketed := _BRACKETED.fullmatch(text):
        text = bracketed[2]
    said = words(re.sub(r"\(.*\)", "", text))
    if _ASKS_WHY.search(said) or not (match := _NUMBERED_CHOICE.search(said)):
        return None
    word = match[match.lastindex or 0]
    if word[0].isdigit():
        return int(re.sub(r"\D", "", word))
    return 1 if word == "top" else 1 + ORDINALS.index(word)


def item_names(headings: Sequence[str]) -> list[str]:
    """The items in a grid's headings, without the question that they all repeat."""
    if all(matches := [_BRACKETED.fullmatch(heading) for heading in headings]):
        names = [match[2].strip() for match in matches if match]
    elif not all(map(speaks_of_ranks, headings)):
        return list(headings)
    elif question := _shared_question(headings):
        names = [heading.removeprefix(question) for heading in headings]
    else:
        word = r"(?i)^rank(?:ing)?(?:[ _.-]+(?:of|for)\b)?[ _.-]*|[ _.(-]+rank(?:ing)?\)?$"
        names = [re.sub(word, "", heading) for heading in headings]
    return names if all(names) and len(set(names)) == len(names) else list(headings)


def _shared_question(headings: Sequence[str]) -> str:
    """The longest start of all the headings that ends in a dash, a colon or a question mark."""
    starts = [headings[0][: mark.end()] for mark in re.finditer(r"(?<= )[-–] |[:?] ", headings[0])]
    return next((s for s in starts[::-1] if all(h.startswith(s) for h in headings)), "")
