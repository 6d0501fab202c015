"""Letters: right for their reader, blind to everyone else's values, and safe as files."""

import html
import os
import re
import tempfile
import unicodedata
import warnings
from fractions import Fraction
from pathlib import Path, PureWindowsPath
from unittest.mock import Mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit import FairauditWarning, InputError
from fairaudit._audit import record
from fairaudit._audit.letters import folder as letter_files
from tests.conftest import case, examples
from tests.oracles.definitions import COSTS, Definitions, entitled, signed_instances
from tests.strategies import EXTREME, SMALL, instances, lotteries, valuations

ESTATE, DIVISION = case("estate.csv"), case("division.csv")
VALUES = {name: {"cup": 3, "jug": 2, "pot": 1} for name in ("Pia", "Quin", "Rex")}
FIRST = {"Pia": ["cup"], "Quin": ["jug"], "Rex": ["pot"]}
SECOND = {"Pia": ["pot"], "Quin": ["jug"], "Rex": ["cup"]}
VARIANTS = st.sampled_from(["any", "positive"])
DIFFERING = pytest.mark.filterwarnings("ignore:the letters? to")


def letters(instance, outcome, **options):
    with tempfile.TemporaryDirectory() as folder:
        paths = fairaudit.audit(instance, outcome, letters=folder, **options).letters
        return {agent: Path(path).read_text("utf-8") for agent, path in paths.items()}


def words(page):
    return " ".join(html.unescape(re.sub("<.*?>", " ", page.partition("<body>")[2])).split())


ROWS = {  # the first pattern that fits a row says which notion it is
    "ex-ante EF": "Your chances",
    "ex-ante PROP": "You can expect",
    "EFX": "any one",
    "EF1": ", once",
    "EF": "as well as",
    "PROP": "You (get|bear)",
    "PROP1": "You are",
}


def scores(page):
    """Each notion's score in percent."""
    found = {}
    row = r'>([^<]+)</td><td data-label="Holds for you">(?:Yes|No \(score ([\d.e-]+)%\))'
    for text, score in re.findall(row, page):
        name = next(name for name, pattern in ROWS.items() if re.search(pattern, text))
        found[name] = int(float(score or 100))
    return found


@DIFFERING
@settings(max_examples=examples(60))
@given(entitled(signed_instances() | instances() | instances(numbers=EXTREME)), VARIANTS, st.data())
def test_each_promise_is_scored_as_the_definitions_say(instance, efx, data):
    lottery = data.draw(lotteries(instance, 2))
    for agent, page in letters(instance, lottery, efx=efx).items():
        own = dict.fromkeys(instance["valuations"], instance["valuations"][agent])
        truth, found = Definitions(instance | {"valuations": own}, efx), scores(page)
        for name in ("ef", "ef1", "efx", "prop", "prop1"):
            least = min(truth.agent(name, x, agent) for _, x in lottery)
            if name.upper() in found or name == "ef":
                assert found[name.upper()] == 100 * least // 1
            else:  # rows are left out only where everyone has one item
                assert all(len(bundle) <= 1 for _, x in lottery for bundle in x.values())
                assert least == 1 or "prop" in name
        if "ex-ante EF" in found:
            shares = [truth.expected(lottery, agent, j) / truth.w[j] for j in truth.agents]
            is_best = shares[truth.agents.index(agent)] == max(shares)
            assert (found["ex-ante EF"] == 100) == is_best


@DIFFERING
@settings(max_examples=examples(40))
@given(entitled(signed_instances(agents=(2, 4), goods=(1, 5))), VARIANTS, st.data())
def test_other_values_change_no_byte(instance, efx, data):
    lottery = data.draw(lotteries(instance, 3))
    outcome = data.draw(
        st.sampled_from([lottery, [x for _, x in lottery], fairaudit.draw(lottery, 1)])
    )
    row = valuations(instance["items"], ["additive"], SMALL | COSTS)
    others = {a: v if a == "p0" else data.draw(row) for a, v in instance["valuations"].items()}
    options = {"efx": efx, "name_others": data.draw(st.booleans()), "also": ["eq1"]}
    before, after = (
        letters(x, outcome, **options)["p0"] for x in (instance, instance | {"valuations": others})
    )
    assert before == after


@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
@settings(max_examples=examples(12))
@given(instances(kinds=["additive"], agents=(2, 14), goods=(2, 4)), st.data())
def test_other_values_change_no_byte_under_constraints(instance, data):
    rules = {"agent_capacities": 2, "item_capacities": 2, "item_conflicts": {"a": ["b"]}}
    lottery, row = data.draw(lotteries(instance, 2)), dict.fromkeys(instance["items"], 0)
    others = {a: v if a == "p0" else row for a, v in instance["valuations"].items()}
    before, after = (
        letters(x | rules, lottery)["p0"] for x in (instance, instance | {"valuations": others})
    )
    assert before == after


def test_a_letter_that_differs_from_the_audit_is_pointed_out():
    values = {"A": {"x": 1, "y": 2, "z": 0}, "B": {"x": 1, "y": 2, "z": -1}}
    outcome = {"A": ["x"], "B": ["y", "z"]}
    with pytest.warns(FairauditWarning, match="letter to A says that EFX fails.*audit it holds"):
        assert scores(letters(values, outcome)["A"])["EFX"] == 50
    assert scores(letters(values, outcome, efx="positive")["A"])["EFX"] == 100


def test_a_letter_that_differs_only_on_the_required_factor_is_pointed_out():
    values = {"A": {"w": 1, "x": 2, "y": 2, "z": 0}, "B": {"w": 0, "x": 2, "y": 2, "z": -1}}
    outcome = {"A": ["w"], "B": ["x", "y", "z"]}
    assert fairaudit.audit(values, outcome, require="efx=1/2").passed
    assert scores(letters(values, outcome)["A"])["EFX"] == 25
    with pytest.warns(FairauditWarning, match="letter to A says that EFX at factor 1/2"):
        assert "misses the required 50%" in words(letters(values, outcome, require="efx=1/2")["A"])


@settings(max_examples=examples(60))
@given(entitled(signed_instances(agents=(2, 3), goods=(2, 4))), VARIANTS, st.data())
def test_the_warning_comes_exactly_when_some_verdict_differs(instance, efx, data):
    row = st.fixed_dictionaries(dict.fromkeys(instance["items"], st.integers(0, 2)))
    instance = instance | {"valuations": instance["valuations"] | {"p0": data.draw(row)}}
    lottery = data.draw(lotteries(instance, 2))
    with warnings.catch_warnings(record=True, action="always") as caught:
        pages = letters(instance, lottery, efx=efx)
    truth = Definitions(instance, efx)
    differing = {
        agent
        for agent, page in pages.items()
        for name in ("ef", "ef1", "efx", "prop", "prop1")
        if (scores(page)[name.upper()] == 100)
        != all(truth.agent(name, x, agent) == 1 for _, x in lottery)
    }
    assert set(re.findall(r"\bp\d", " ".join(str(w.message) for w in caught))) == differing
    assert efx == "any" or not differing


def test_an_average_over_draws_does_not_claim_to_meet_a_requirement():
    draws, required = [FIRST, FIRST, SECOND], "ex-ante-ef=0.6"
    assert not fairaudit.audit(VALUES, draws, require=required).passed
    assert scores(letters(VALUES, draws, require=required)["Rex"])["ex-ante EF"] == 71


def test_the_order_of_another_ranking_does_not_show():
    outcome = {"Pia": ["pot"], "Quin": ["cup", "jug"]}
    first, second = (
        letters({"Pia": dict.fromkeys(ranking, 1), "Quin": VALUES["Quin"]}, outcome)["Quin"]
        for ranking in (["cup", "jug", "pot"], ["pot", "jug", "cup"])
    )
    assert first == second


def test_others_are_named_only_on_request():
    assert not re.search("Pia|Quin", letters(VALUES, FIRST)["Rex"])
    assert "Pia's 3 Quin's 2 Yours 1" in words(letters(VALUES, FIRST, name_others=True)["Rex"])
    with pytest.raises(InputError, match="only with `letters`"):
        fairaudit.audit(VALUES, FIRST, name_others=True)


def test_each_kind_of_outcome(file):
    lottery = [(Fraction(1, 4), FIRST), (Fraction(3, 4), SECOND)]
    assert "cup 75% 3 pot 25% 1" in words(letters(VALUES, lottery)["Rex"])
    assert "estimates from 3 draws" in words(letters(VALUES, [FIRST, FIRST, SECOND])["Rex"])
    chances = file("chances.csv", ",cup,jug,pot\nPia,0.5,0,0.5\nQuin,0,1,0\nRex,0.5,0,0.5\n")
    page = letters(VALUES, chances)["Rex"]
    assert "cup 50% 3" in words(page) and scores(page) == {"ex-ante EF": 100, "ex-ante PROP": 100}


def test_chances_of_copies_are_a_percentage_only_if_one_is_the_most(file):
    values, chances = {"A": {"cup": 1}, "B": {"cup": 1}}, file("c.csv", ",cup\nA,1/2\nB,3/4\n")
    assert "cup 50%" in words(letters(values, chances, copies=2, capacity=1)["A"])
    assert "cup 0.5 on average" in words(
        letters(values, chances, copies=2, copies_add_up=True)["A"]
    )


def test_a_required_factor_is_judged_for_the_reader():
    page = words(letters(ESTATE, DIVISION, require="efx=0.7")["B"])
    assert "(score 75%); that meets the required 70%" in page
    page = words(letters(ESTATE, DIVISION, require="efx=0.755")["B"])
    assert "(score 75%); that narrowly misses the required 75%" in page


def test_broken_rules_and_spare_copies_are_told_to_those_concerned():
    instance = {"valuations": VALUES, "agent_capacities": 1}
    with pytest.warns(FairauditWarning, match="broken for Pia"):
        pages = letters(instance, {"Pia": ["cup", "jug"], "Quin": [], "Rex": []})
    assert "You have 2 items, but can use 1." in pages["Pia"] and "Left over" not in pages["Pia"]
    assert "that is left over: the pot" in pages["Rex"] and "can use 1" not in pages["Rex"]


def test_sentences_fit_their_subject_and_their_figures():
    credits = {"item_weights": dict.fromkeys(VALUES["Pia"], 1), "agent_target_weights": 1}
    instance = {"valuations": VALUES, **credits}
    with pytest.warns(FairauditWarning, match="broken for Pia"):
        page = letters(instance, {"Pia": ["cup", "jug"]}, entitlements="Pia=998,Quin=1,Rex=1")[
            "Pia"
        ]
    assert "You have 2 credits, and would reach the target of 1 without" in page
    assert "You get at least 99.8% of the most that you could get" in page
    pages = letters(VALUES, FIRST)
    assert "you do at least as well as anyone else." in pages["Pia"]
    assert "1 of the other 2 people does better than you." in pages["Quin"]
    assert "both of the others do better than you." in pages["Rex"]
    assert "You have no chores." in letters(VALUES, {"Pia": ["cup"]}, costs=True)["Rex"]


def test_the_report_reuses_what_the_letters_worked_out(tmp_path, monkeypatch):
    monkeypatch.setattr(record, "agent_summaries", counted := Mock(wraps=record.agent_summaries))
    fairaudit.audit(VALUES, FIRST, letters=tmp_path).save(tmp_path / "report.md")
    assert counted.call_count == 1


ODD = ["../up", "/etc/x", "a\\b", "C:x", ".", "..", "NUL", "con.txt", "COM¹", "-rf", "x.", "Ann"]
ODD += [
    "ann",
    "Zoë",
    "Zoe\u0308!",
    "ı",
    "I",
    "é" * 300,
    "é" * 301,
    "李",
    "<script>alert(1)</script>",
]


@pytest.mark.filterwarnings("ignore:.*look alike")
def test_odd_names_get_a_file_each_inside_the_folder(tmp_path):
    values = {name: {"<b>": 1} for name in ODD}
    paths = fairaudit.audit(values, {"Ann": ["<b>"]}, letters=tmp_path / "out").letters
    assert {*tmp_path.rglob("*")} == {tmp_path / "out", *map(Path, paths.values())}
    for name, path in paths.items():
        page = Path(path).read_text("utf-8")
        assert words(page).startswith(f"For {name} ") and not re.search("<script|<b>", page)


@given(
    st.lists(st.sampled_from(ODD) | st.text("aAßsSK\u212a.= é\u0301/\0", max_size=3), unique=True)
)
def test_no_file_system_confuses_two_names(agents):
    names = letter_files.file_names(agents)
    for fold in (str.casefold, str.upper):
        assert len({fold(unicodedata.normalize("NFD", name)) for name in names}) == len(agents)
    for name in names:
        assert not re.search(r'[<>:"/\\|?*\0]|^[-. ]', name) and len(name.encode()) < 100
        assert PureWindowsPath(name.partition(".")[0]).name.upper() not in ("NUL", "CON", "COM¹")


@pytest.mark.skipif(os.name == "nt", reason="links need privileges")
def test_a_link_is_replaced_and_not_followed(tmp_path, file):
    outside = file("outside.txt", "kept")
    (folder := tmp_path / "out").mkdir()
    (folder / "Pia.html").symlink_to(outside)
    (folder / "Quin.html").symlink_to("Rex.html")
    fairaudit.audit(VALUES, FIRST, letters=folder)
    assert outside.read_text() == "kept"
    assert all(f"For {name}" in (folder / f"{name}.html").read_text("utf-8") for name in VALUES)


def test_a_second_run_sets_stale_letters_aside_and_spares_other_files(tmp_path, file):
    file("index.html", "mine")
    fairaudit.audit(VALUES, FIRST, letters=tmp_path)
    fewer = {"Pia": VALUES["Pia"]}
    with pytest.warns(FairauditWarning, match="Quin.html and Rex.html"):
        fairaudit.audit(fewer, {"Pia": ["jug"]}, letters=tmp_path)
    assert sorted(os.listdir(tmp_path)) == [
        "Pia.html",
        "Quin.html.old",
        "Rex.html.old",
        "index.html",
    ]
    with pytest.raises(InputError, match="not a letter"):
        fairaudit.audit({"Index": {"jug": 1}}, {"Index": ["jug"]}, letters=tmp_path)
    assert (tmp_path / "index.html").read_text() == "mine"
    assert "You get the jug." in (tmp_path / "Pia.html").read_text("utf-8")


def test_an_interrupted_run_leaves_the_earlier_letters(tmp_path, monkeypatch):
    fairaudit.audit(VALUES, FIRST, letters=tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(letter_files.page, "render", Mock(side_effect=["new", KeyboardInterrupt]))
    with pytest.raises(KeyboardInterrupt):
        fairaudit.audit(VALUES, SECOND, letters=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_time_limit_stops_letters_and_leaves_the_earlier_ones(tmp_path, monkeypatch):
    fairaudit.audit(VALUES, FIRST, letters=tmp_path, mms=True, time_limit=1e-9)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(before) == 3
    monkeypatch.setattr(letter_files, "_GRACE_SECONDS", 0)
    with pytest.raises(fairaudit.LimitError, match=r"all 3 letters.*`time_limit`"):
        fairaudit.audit(VALUES, SECOND, letters=tmp_path, time_limit=1e-9)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_command(cli, tmp_path):
    run = cli("audit", ESTATE, DIVISION, "--letters", tmp_path, "--json")
    assert run.json["letters"] == {name: str(tmp_path / f"{name}.html") for name in "ABC"}
    run = cli("audit", ESTATE, DIVISION, "--letters", tmp_path, "--report", tmp_path / "A.html")
    assert run.code == 2 and "For A" in (tmp_path / "A.html").read_text("utf-8")
    assert cli("audit", ESTATE, DIVISION, "--letters", ESTATE).code == 2


def test_a_real_term(real):
    paths = real / "umass/courses-scarce.json", real / "umass/courses-scarce.first-come.json"
    found = [*map(scores, letters(*paths).values())]
    assert [sum(x[name] < 100 for x in found) for name in ("EF", "EF1")] == [340, 236]


def test_payments_reach_the_letters_only_when_they_are_asked_for():
    # Everyone values the shares at 3, 2 and 1, so the payments are 0, 1 and 2, or -1, 0 and 1.
    pages = {name: words(x) for name, x in letters(VALUES, FIRST, subsidy=True).items()}
    for name, outside, among in [
        ("Pia", "nothing", "pay 1."),
        ("Quin", "1", "neither pay nor receive"),
        ("Rex", "2", "receive 1."),
    ]:
        assert f"from outside, you would receive {outside}." in pages[name]
        assert f"instead, you would {among}" in pages[name]
        assert "This division is fair to within one item." in pages[name]
        assert "rest on everyone's values" in pages[name]
    assert not re.search("verdict|ayments", words(letters(VALUES, FIRST)["Rex"]))
    values = {"A": {"x": 2, "y": 1}, "B": {"x": 1, "y": 2}}
    assert "No payments could" in words(
        letters(values, {"A": ["y"], "B": ["x"]}, subsidy=True)["A"]
    )
