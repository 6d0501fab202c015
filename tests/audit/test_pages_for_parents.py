"""What the timetable and the letters of a sign-up say to those who know nothing of the field."""

import pytest

from fairaudit import FairauditWarning, audit, best, draw
from fairaudit._formats.rankings import scoring
from tests.audit.test_after_the_draw import ENDS, FORM, bundles, said
from tests.audit.test_letters import letters, words


@pytest.mark.parametrize("rule", [*scoring._RULES, "5,2,1"])
def test_a_page_explains_the_points_and_names_no_rule(rule, tmp_path):
    options = {"capacity": 1, "scoring": rule}
    for result in (audit(FORM, ENDS, **options), best(FORM, **options)):
        result.save(page := tmp_path / "page.html")
        text = words(page.read_text("utf-8"))
        assert "turned into points: " in text and rule in said(result)
        assert (rule in text) == (rule == "5,2,1")


def test_a_letter_after_a_draw_fails_its_reader_on_envy_only_if_that_was_required():
    drawn, row = draw(ENDS, seed=1), "You do at least as well as anyone else No"
    text = words(letters(FORM, drawn, capacity=1)["Bo"])
    assert row not in text and "You ranked Art higher" in text
    assert row in words(letters(FORM, drawn, capacity=1, require="ef")["Bo"])
    assert "Even with fair chances" in words(letters(FORM, ENDS, capacity=1)["Bo"])


def test_addresses_from_an_earlier_run_are_set_aside(file, tmp_path):
    form = file("form.csv", "Email,Name,Choice 1,Choice 2\nal@example.org,Al,Art,Band\n")
    audit(form, {"Al": ["Art"]}, letters=(folder := tmp_path / "to"))
    with pytest.warns(FairauditWarning, match="addresses.csv from an earlier run"):
        audit(FORM, ENDS, letters=folder)
    index = folder / "addresses.csv"
    assert not index.exists()
    assert "al@example.org" in (folder / "addresses.csv.old").read_text("utf-8")
    index.write_text("mine")
    audit(FORM, ENDS, letters=folder)
    assert index.read_text() == "mine"


def test_a_club_that_does_not_run_is_said_not_to_and_has_no_empty_places(file, tmp_path):
    seats = file("s.csv", "Club,Max,Min,optional\nArt,4,2,yes\nBand,3,2,yes\nChess,3,0,no\n")
    options, given = {"copies": seats, "capacity": 1}, {"Al": "Band", "Bo": "Band", "Co": "Chess"}
    result = audit(FORM, bundles(given), **options)
    assert "Art does not run. 3 places are left empty" in said(result)
    assert "there are 6 places, not counting what does not run, for 3 people" in said(result)
    result.save(page := tmp_path / "audit.html")
    assert "Art It does not run. Band 2 of 3" in words(page.read_text("utf-8"))
    text = words(letters(FORM, bundles(given), **options)["Al"])
    assert "You ranked Art higher, but it does not run." in text
    lottery = [("1/2", bundles(x)) for x in (given, given | {"Al": "Art", "Bo": "Art"})]
    assert "Art and Band may not run" in said(audit(FORM, lottery, **options))
