"""What an audit says, and how it takes its options."""

import signal
import time
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fairaudit
from fairaudit import FairauditWarning, InputError
from fairaudit._model import limits
from fairaudit._reporting import plain

CHORES = {
    "Pia": {"bins": -3, "oven": -4, "floor": -4},
    "Quin": {"bins": -3, "oven": -1, "floor": -5},
}
ROTA = {"Pia": ["bins", "oven"], "Quin": ["floor"]}
HEIRS = {
    "valuations": {name: {"farm": 6, "car": 3, "clock": 1} for name in ("Ada", "Bo")},
    "entitlements": {"Ada": 3, "Bo": 1},
}
WILL = {"Ada": ["car"], "Bo": ["farm", "clock"]}


def said(result):
    return " ".join(str(result).split())


def test_chores_are_spoken_of_as_costs(tmp_path):
    result = fairaudit.audit(CHORES, ROTA)
    text = "agent Pia's chores cost them 7, and agent Quin's would cost them 4"
    assert result.ex_post["ef"].witness.text == text
    result.save(tmp_path / "report.md")
    report = (tmp_path / "report.md").read_text()
    assert "| Pia | bins, oven | 7 |" in report and "worth" not in report and "-7" not in report


def test_a_lone_negative_value_is_named():
    result = fairaudit.audit(
        {"A": {"x": 5, "y": -1}, "B": {"x": 3, "y": 1}}, {"A": ["x"], "B": ["y"]}
    )
    assert "(A dislikes item y)" in said(result)
    costs = fairaudit.audit([[5, -1], [3, 1]], [[1], [2]], costs=True, first_item=1)
    assert "(person 1 likes item 2)" in said(costs)
    assert result.setting == "mixed" and "audited as mixed" in said(result)


def test_the_headline_promises_no_more_than_ef1():
    wants = {"type": "unit-demand", "values": {"a": 7, "b": 7, "c": 2}}
    instance = {"valuations": {"Pia": wants, "Quin": wants}}
    result = fairaudit.audit(instance, {"Pia": ["a", "b"], "Quin": ["c"]}, efx="positive")
    assert (result.ex_post["efx"].factor, result.ex_post["ef1"].factor) == (1, Fraction(2, 7))
    assert "For Quin, the difference is more than one item." in said(result)
    assert " ends" not in result._report().verdict


def test_an_empty_outcome_is_not_called_free_of_envy():
    text = said(fairaudit.audit(HEIRS, {"Ada": [], "Bo": []}))
    assert text.startswith("Nothing was given out") and "nobody" not in text


def test_a_few_draws_do_not_show_envy():
    values, first, second = {"A": {"x": 1}, "B": {"x": 1}}, {"A": ["x"]}, {"B": ["x"]}
    assert "Chance alone" in said(fairaudit.audit(values, [first] * 6 + [second] * 4))
    assert "Chance alone" not in said(fairaudit.audit(values, [first] * 900 + [second] * 100))


def test_a_second_copy_names_its_option():
    values = {"cup": 3, "jug": 2}
    instance = {
        "valuations": {"Pia": values, "Quin": values},
        "item_capacities": {"cup": 2, "jug": 3},
        "agent_capacities": 5,
    }
    x = {"Pia": ["cup"] * 2, "Quin": ["jug"] * 3}
    with pytest.warns(FairauditWarning, match="counts for nothing.*`copies_add_up`") as caught:
        assert fairaudit.audit(instance, x).ex_post["ef"].factor == Fraction(2, 3)
    assert len(caught) == 1
    assert fairaudit.audit(instance, x, copies_add_up=True).ex_post["ef"].factor == 1


def test_broken_constraints_and_wasted_seats_are_listed():
    instance = {
        "valuations": {name: {"art": 3, "bio": 2, "law": 1} for name in "ABC"},
        "item_capacities": {"art": 1, "bio": 1, "law": 3},
        "agent_capacities": 1,
    }
    with pytest.warns(FairauditWarning, match="broken for A"):
        result = fairaudit.audit(instance, {"A": ["art", "bio"], "B": ["law"], "C": []})
    [broken], [waste] = result.broken_constraints, result.wasted
    assert (broken.agent, broken.constraint) == ("A", "agent_capacities")
    assert (waste.good, waste.spare, waste.agents) == ("law", 2, ("C",))
    assert broken.text == "agent A has 2 items, but can use 1"
    lines = "A has 2 items, but can use 1", "law has 2 spare copies, which C could use"
    assert all(text in said(result) for text in (*lines, "weak tests"))


@pytest.mark.parametrize(
    ("n", "sentence"),
    [
        (2, "1 person (p1) gets nothing."),
        (3, "2 people (p1 and p2) get"),
        (8, "7 people get nothing."),
    ],
)
def test_those_who_get_nothing_are_counted(n, sentence):
    values = {f"p{k}": {"cup": 1} for k in range(n)}
    assert sentence in said(fairaudit.audit(values, {"p0": ["cup"]}))


def test_payments_are_rounded_like_money():
    values = {"A": {"x": 35}, "B": {"x": 40}, "C": {"x": 0}}
    text = said(fairaudit.audit(values, {"B": ["x"]}, subsidy=True))
    assert "A 35.00 receives 11.67" in text and "B 0 pays 23.33" in text and "are rounded" in text


@given(st.fractions(0, 1) | st.integers(1, 400).map(lambda k: Fraction(1, 7**k)), st.booleans())
def test_a_percentage_is_a_bare_figure_that_hides_no_shortfall(ratio, from_above):
    ratio = 1 - ratio if from_above else ratio
    score, chance = (
        Fraction(text.removesuffix("%")) / 100
        for text in (plain.part(ratio), plain.chance(ratio, about=""))
    )
    assert 0 <= ratio - score < Fraction(1, 100) and abs(ratio - chance) <= Fraction(1, 200)
    for shown in (score, chance):
        assert (shown == 0, shown == 1) == (ratio == 0, ratio == 1)


def test_subsidy_gives_payments_and_transfers(cli, file):
    run = cli("audit", file("i.json", HEIRS), file("o.json", WILL), "--subsidy")
    assert "Ada 18.00 receives 4.50 Bo 0 pays 4.50" in " ".join(run.out.split())
    saved = cli("audit", file("i.json", HEIRS), file("o.json", WILL), "--subsidy", "--json").json
    assert saved["subsidy"]["payments"] == {"Ada": "18", "Bo": "0"}
    assert (saved["entitlements"], saved["setting"]) == ({"Ada": "3/4", "Bo": "1/4"}, "goods")
    late = fairaudit.audit(HEIRS, WILL, subsidy=True, time_limit=0)
    assert late.subsidy.envy_freeable is None and "not settled" in said(late)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"also": "wef(1,1)"}, r"wef\(1,1\) cannot be judged here: it is defined for goods"),
        ({"require": "wef(1,0)"}, r"wef\(1,0\) cannot be judged here"),
        ({"also": "propz"}, "unknown notion 'propz'"),
        ({"also": 3}, "also must name notions"),
        ({"target": "ex-ante-prop"}, "only with `compare`"),
        ({"subsidy": True}, "needs one allocation"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(options, message):
    lottery = [(0.5, ROTA), (0.5, {"Pia": ["floor"], "Quin": ["bins", "oven"]})]
    with pytest.raises(InputError, match=message):
        fairaudit.audit(CHORES, lottery, **options)


def test_all_adds_what_applies_and_only_new_things_change_the_format():
    plain = {"valuations": HEIRS["valuations"]}
    default, everything = (fairaudit.audit(plain, WILL, also=x) for x in ((), "all"))
    assert list(default.ex_post) == ["ef", "ef1", "efx", "prop", "prop1"]
    assert {"propx", "eq1", "eqx"} <= set(everything.ex_post) and everything.mms
    formats = [result.to_dict()["format"] for result in (default, everything)]
    assert formats == ["fairaudit-audit/1", "fairaudit-audit/2"]


def test_outcomes_not_reached_in_time_leave_a_notion_open():
    lottery = [(0.5, {"Ada": ["farm", "clock"], "Bo": ["car"]}), (0.5, WILL)]
    names = ["propx", "eq1", "eqx", "wef(0.5,1/2)"]
    result = fairaudit.audit(HEIRS, lottery, require=names, time_limit=0)
    assert [result.ex_post[name].factor for name in names] == [None] * 4
    assert "its factor is between 0 and " in str(result.requirements[1])
    assert not any(r.met for r in result.requirements) and "not settled" in said(result)


@pytest.mark.parametrize("interrupt", [False, True])
def test_sampling_stops_at_the_limit_or_at_ctrl_c(interrupt):
    def system():
        signal.raise_signal(signal.SIGINT) if interrupt else time.sleep(0.02)
        return WILL

    with pytest.warns(FairauditWarning, match="after 1 draw of 1,000"):
        result = fairaudit.audit(HEIRS, system, time_limit=None if interrupt else 0.01)
    assert result.estimate.draws == 1


@pytest.mark.parametrize(("name", "counts"), [("courses", [23, 4]), ("courses-scarce", [340, 236])])
def test_who_is_affected_in_a_real_term(real, name, counts):
    result = fairaudit.audit(real / f"umass/{name}.json", real / f"umass/{name}.first-come.json")
    assert [len(result.failing[notion]) for notion in ("ef", "ef1")] == counts
    assert result.broken_constraints == result.wasted == ()


@pytest.mark.parametrize(("first", "explained"), [("71.429", True), ("71.449", False)])
def test_rounding_explains_only_a_shortfall_of_its_own_size(file, first, explained):
    printed = (
        f"Agent #0 gets {{ {first}% of 0}} with value 5.\n"
        f"Agent #1 gets {{ {100 - float(first):.3f}% of 0, 100.0% of 1}} with value 5.\n"
    )
    with pytest.warns(FairauditWarning, match="first agent"):
        result = fairaudit.audit([[7, 3], [7, 3]], file("printed.txt", printed))
    assert result.ex_ante["ef"].factor < 1
    assert ("rounding can explain" in said(result)) is explained


def test_compare_follows_the_requirements_and_the_target():
    wanted = ["ef1", "prop1=1/2", "ex-ante-ef"]
    best = fairaudit.audit(
        HEIRS, WILL, require=wanted, compare=True, target="ex-ante-prop"
    ).comparison
    assert (best.require, best.target) == ({"ef1": 1, "prop1": Fraction(1, 2)}, "ex-ante-prop")
    assert fairaudit.verify(HEIRS, best).valid


def test_too_many_expected_values_are_left_out_of_the_json_alone(monkeypatch):
    whole = fairaudit.audit(HEIRS, WILL).expected_values
    monkeypatch.setattr(limits, "LISTED_AGENTS", 1)
    result = fairaudit.audit(HEIRS, WILL)
    with pytest.warns(FairauditWarning, match="expected_values is null"):
        saved = result.to_dict()
    assert (saved["expected_values"], saved["own_values"]) == (None, {"Ada": "3", "Bo": "7"})
    assert dict(result.expected_values) == whole
