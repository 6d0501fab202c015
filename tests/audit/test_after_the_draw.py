"""What audits and letters say where each person gets one item, checked by brute force."""

import re
from collections import Counter
from fractions import Fraction
from itertools import permutations, product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairaudit import FairauditWarning, InputError, audit, best, draw
from tests.audit.test_letters import letters, words
from tests.conftest import examples

CLUBS = ["Art", "Band", "Chess"]
FORM = {"Al": CLUBS, "Bo": CLUBS, "Co": CLUBS}
ENDS = [
    ("1/2", {"Al": ["Art"], "Bo": ["Band"], "Co": ["Chess"]}),
    ("1/2", {"Al": ["Chess"], "Bo": ["Band"], "Co": ["Art"]}),
]


def said(result):
    return " ".join(str(result).split())


class Clubs:
    """A small sign-up with rules. An assignment gives each person a club, or None."""

    def __init__(self, data):
        people = [f"P{k}" for k in range(data.draw(st.integers(2, 4)))]
        row = st.fixed_dictionaries(dict.fromkeys(CLUBS, st.integers(0, 3)))
        self.values = {person: data.draw(row) for person in people}
        self.seats = {club: data.draw(st.integers(1, 2)) for club in CLUBS}
        self.least, self.most = data.draw(st.integers(0, 1)), data.draw(st.integers(1, 4))
        every = (
            dict(zip(people, x, strict=True)) for x in product([*CLUBS, None], repeat=len(people))
        )
        self.allowed = [x for x in every if self.keeps_rules(x) and any(x.values())]
        self.instance = {
            "valuations": self.values,
            "agent_capacities": 1,
            "item_capacities": self.seats,
            "item_minimums": {"Chess": self.least},
            "item_groups": {"Art": "Ng", "Band": "Ng"},
            "group_capacities": {"Ng": self.most},
        }

    def keeps_rules(self, x):
        n = Counter(x.values())
        fits = all(n[club] <= self.seats[club] for club in CLUBS)
        return fits and n["Chess"] >= self.least and n["Art"] + n["Band"] <= self.most

    def value(self, person, club):
        return self.values[person].get(club, 0)

    def has_envy(self, x):
        return any(self.value(p, x[q]) > self.value(p, x[p]) for p in x for q in x)

    def traders(self, x):
        """Each set of people who would all gain by trading their clubs."""
        held = [p for p in x if x[p]]
        for order in permutations(held):
            moved = {p: x[q] for p, q in zip(held, order, strict=True) if p != q}
            if moved and all(self.value(p, new) > self.value(p, x[p]) for p, new in moved.items()):
                yield set(moved)


def bundles(x):
    return {person: [club] if club else [] for person, club in x.items()}


@settings(max_examples=examples(120))
@given(st.data())
def test_what_an_audit_says_of_avoidable_envy_is_true(data):
    clubs = Clubs(data)
    x = data.draw(st.sampled_from(clubs.allowed))
    text = audit(clubs.instance, bundles(x))._document().verdict
    assert text.startswith("This division is free of envy.") == (not clubs.has_envy(x))
    if shortage := re.search(r"unavoidable if anyone is to get (\w+)", text):
        assert all(clubs.has_envy(y) for y in clubs.allowed if shortage[1] in y.values())
    if move := re.search(r"improved: (P\d) would rather have (\w+), which", text):
        person, club = move.groups()
        assert clubs.keeps_rules(x | {person: club})
        assert clubs.value(person, club) > clubs.value(person, x[person])
    elif trade := re.search(r"improved: ([^.]*) gain", text):
        assert set(re.findall(r"P\d", trade[1])) in clubs.traders(x)
    else:
        assert not any(clubs.traders(x))
    if "everyone is placed" in text:
        assert all(x.values())
    if "because group Ng" in text:
        assert sum(club in ("Art", "Band") for club in x.values()) == clubs.most


@settings(max_examples=examples(40))
@given(st.data())
def test_what_a_letter_says_of_a_draw_is_true(data):
    clubs = Clubs(data)
    pair = [data.draw(st.sampled_from(clubs.allowed)) for _ in range(2)]
    weighted = [*zip((Fraction(1, 4), Fraction(3, 4)), pair, strict=True)]
    drawn = draw([(p, bundles(x)) for p, x in weighted], seed=data.draw(st.integers(0, 9)))
    taken = Counter(club for held in drawn.allocation.values() for club in held)
    for person, page in letters(clubs.instance, drawn).items():
        text = words(page)
        means = {q: sum(p * clubs.value(person, x[q]) for p, x in weighted) for q in pair[0]}
        assert ("were fair to you" in text) == (means[person] == max(means.values()))
        for names, why in re.findall(
            r"You (?:rated|would have liked) ([^.]*), (?:but|and) ([^.]*)", text
        ):
            for club in re.findall("|".join(CLUBS), names):
                own = max((clubs.value(person, x) for x in drawn.allocation[person]), default=0)
                assert clubs.value(person, club) > own
                is_full = taken[club] == clubs.seats[club]
                assert is_full == bool(re.search("it is full|are full|went to", why))
                if "Chess needs" in why:
                    assert drawn.allocation[person] == ("Chess",) and taken["Chess"] == clubs.least
                if "Ng" in why:
                    assert taken["Art"] + taken["Band"] == clubs.most


def test_a_trade_among_three_is_found():
    form = {"Al": CLUBS, "Bo": ["Band", "Chess", "Art"], "Co": ["Chess", "Art", "Band"]}
    result = audit(form, {"Al": ["Band"], "Bo": ["Chess"], "Co": ["Art"]}, capacity=1)
    assert "Al, Bo and Co would all gain" in said(result)


@pytest.mark.parametrize("is_public", [False, True])
def test_one_letter_has_the_result_and_the_chances(is_public, file, tmp_path):
    seats = file("seats.csv", "Club name,places\nArt,1\nBand,1\nChess,2\n")
    drawn = draw(ENDS, seed=1)
    if is_public:
        drawn = draw(draw(ENDS, commit=True, announce="Lotto"), public="4 11 23 30 38 45")
    drawn.save(path := tmp_path / "drawn.json")
    text = words(letters(FORM, path, capacity=1, copies=seats)["Bo"])
    assert "You get Band, your second choice. You ranked Art higher, but it went to" in text
    assert "The chances were fair to you" in text and "You had no chance of Art. In return" in text
    assert "Club Points Your chance You get it First choice Art 3 0% No" in text
    assert not re.search(r"fairaudit|--|α|EF|PROP|borda|welfare|\b(share|item)s?\b", text)
    drawn.save(page := tmp_path / "draw.html")
    assert "fairaudit draw FILE" in page.read_text("utf-8")
    text = said(audit(FORM, path, capacity=1, copies=seats))
    assert text.startswith("The chances in the draw were fair.") and "else's club" in text
    assert (
        "1 place in Chess is left empty, because everyone is placed: there are 4 places for" in text
    )
    assert not re.search("EF1|EFX|PROP", text)


def test_a_result_that_was_changed_by_hand_gets_no_credit_from_the_draw():
    content = draw(ENDS, seed=1).to_dict()
    changed = {"Al": ["Band"], "Bo": ["Art"], "Co": ["Chess"]}
    content |= {"allocation": changed, "lottery": [{"probability": "1", "allocation": changed}]}
    assert "chances in the draw" not in said(audit(FORM, content, capacity=1))
    with pytest.warns(FairauditWarning, match="do not mention the draw"):
        assert not re.search("fair to you|draw", words(letters(FORM, content, capacity=1)["Bo"]))
    content["drawn_from"] = content["drawn_from"][:1]
    with pytest.raises(InputError, match="drawn_from: the probabilities sum to"):
        audit(FORM, content)


def test_a_result_that_its_seed_does_not_give_gets_no_credit_from_the_draw():
    content = draw(ENDS, seed=1).to_dict()
    assert "chances in the draw" in said(audit(FORM, content, capacity=1))
    other = next(x for x in content["drawn_from"] if x["allocation"] != content["allocation"])
    changed = {"allocation": other["allocation"], "lottery": [other | {"probability": "1"}]}
    for edit in changed, {"seed": "one"}:
        assert "chances in the draw" not in said(audit(FORM, content | edit, capacity=1))


def test_requirements_that_pass_say_if_they_ignore_a_broken_rule():
    def text(*require):
        return said(audit(FORM, {"Al": ["Art"]}, min_capacity=1, require=require))

    assert "add `require='feasible'`" in text("ef1")
    assert "add `require='feasible'`" not in text() + text("ef1", "feasible")


def test_a_weighted_witness_speaks_in_the_units_of_the_values():
    costs, given = {"Ana": {"x": 5, "y": 5}, "Di": {"x": 5, "y": 5}}, {"Ana": ["x"], "Di": ["y"]}
    result = audit(costs, given, costs=True, entitlements={"Ana": 1, "Di": 0.5})
    assert "scaled to agent Di's entitlement, agent Ana's comes to 2.5" in (
        result.ex_post["ef"].witness.text
    )


def test_letters_for_a_form_with_titles_supervisors_and_addresses(file, tmp_path):
    form = file(
        "form.csv",
        "Email,Name,First choice,Second choice\n"
        "al@example.org,Al,Law,Art and war\n=bo@example.org,Bo,Law,Art and war\n",
    )
    topics = file("topics.csv", "Topic,Places,Supervisor\nLaw,2,Dr Ng\nArt and war,2,Dr Oz\n")
    note = file("note.txt", "Appeals: <b>by Friday</b>\n\nThe office\n")
    options = {"copies": topics, "capacity": 1, "group_capacity": 1, "letters": tmp_path / "to"}
    outcome = {"Al": ["Law"], "Bo": ["Art and war"]}
    for _ in range(2):  # the second run replaces the table of the first
        audit(form, outcome, letter_note=note, **options)
    text = words((tmp_path / "to/Bo.html").read_text("utf-8"))
    assert "You get “Art and war”, your second choice. Your supervisor is Dr Oz." in text
    assert "You ranked “Law” higher, but supervisor Dr Ng is full." in text
    assert "Appeals: <b>by Friday</b> The office The details" in text
    index = tmp_path / "to/addresses.csv"
    rows = index.read_text("utf-8-sig").splitlines()
    assert rows == ["name,email,letter", "Al,al@example.org,Al.html", "Bo,'=bo@example.org,Bo.html"]
    index.write_text("mine")
    with pytest.raises(InputError, match="take this file's place"):
        audit(form, outcome, **options)
    assert index.read_text() == "mine"
    with pytest.raises(InputError, match="only with `letters`"):
        audit(FORM, ENDS, letter_note=note)
    with pytest.raises(InputError, match="not plain text"):
        audit(FORM, ENDS, letters=tmp_path, letter_note=file("note.rtf", "{\\rtf1 Hello}"))


def test_a_swap_after_a_fair_draw_is_explained():
    form = {"Al": ["Art", "Band"], "Bo": ["Band", "Art"]}
    worse, better = {"Al": ["Band"], "Bo": ["Art"]}, {"Al": ["Art"], "Bo": ["Band"]}
    draws = (draw([("1/2", worse), ("1/2", better)], seed) for seed in range(20))
    drawn = next(each for each in draws if each.allocation["Al"] == ("Band",))
    text = said(audit(form, drawn, capacity=1))
    assert "would both gain by swapping. That does not make the draw unfair." in text


def test_a_draw_may_give_nothing_out():
    draws = (draw([("1/2", {"Al": []}), ENDS[0]], seed) for seed in range(20))
    drawn = next(each for each in draws if not each.allocation["Al"])
    assert said(audit(FORM, drawn, capacity=1)).startswith("Nothing was given out")


def test_money_keeps_its_cents():
    values = {"Al": {"sofa": "312.75", "lamp": "22.45"}, "Bo": {"sofa": "280.10", "lamp": "15.25"}}
    assert "lamp 22.45" in words(letters(values, {"Al": ["lamp"], "Bo": ["sofa"]})["Al"])


def test_a_required_notion_keeps_its_row():
    assert "EF1 yes" in said(audit(FORM, ENDS[0][1], capacity=1, require="ef1"))


def test_a_comparison_says_whether_envy_was_avoidable():
    values, given = {"Al": {"cup": 2, "jug": 1}, "Bo": {"cup": 1, "jug": 2}}, {"Al": ["cup", "jug"]}
    assert "`require='ef'` and `compare=True`" in said(audit(values, given))
    assert "envy could be avoided" in said(audit(values, given, require="ef", compare=True))
    values["Bo"] = values["Al"]
    assert "envy cannot be avoided" in said(audit(values, given, require="ef", compare=True))


def test_rules_that_cannot_be_kept_get_no_notes_on_scores():
    text = said(best(FORM, capacity=2, min_capacity=2))
    assert text.startswith("Infeasible") and not re.search("borda|EFX", text)
