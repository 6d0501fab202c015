"""`among`: the best lottery over the user's own allocations."""

import json
from fractions import Fraction

import pytest

import fairaudit
from fairaudit._optimum.methods import exhaustive
from lp_models.budget import OutOfTimeError
from lp_models.lp.master import Master

VALUES = {"Pia": {"a": 6, "b": 3, "c": 1}, "Quin": {"a": 5, "b": 3, "c": 2}}
LOG = [
    {"Pia": ["a"], "Quin": ["b"]},
    {"Pia": ["a", "b"], "Quin": []},
    {"Pia": ["a"], "Quin": ["b"]},
]
SWAPPED = {"Pia": ["b"], "Quin": ["a"]}
PATH = [[3, 3, 0, 5, 4], [4, 0, 4, 7, 6], [6, 7, 3, 4, 4]]


def is_connected(allocation):
    return all("".join(bundle) in "12345" for bundle in allocation.values())


def test_the_allocations_need_not_be_complete_or_fair():
    result = fairaudit.best(VALUES, among=LOG)
    assert (result.alpha.upper, result.among, dict(result.require)) == (Fraction(3, 5), 2, {})
    assert result.to_dict()["format"] == "fairaudit-best/3"
    assert fairaudit.verify(VALUES, result, among=LOG).valid
    assert fairaudit.best(VALUES, among=[*LOG, SWAPPED]).alpha.lower == 1


@pytest.mark.parametrize(
    ("among", "reason"),
    [
        (None, "add the same"),
        ([*LOG, SWAPPED], "gives 3"),
        ([LOG[0], SWAPPED], "the weights fail"),
        ([LOG[1], SWAPPED], "was not given"),
    ],
)
def test_a_result_is_valid_only_for_its_own_allocations(among, reason):
    assert reason in fairaudit.verify(VALUES, fairaudit.best(VALUES, among=LOG), among=among).reason


def test_a_promise_picks_from_the_allocations_and_has_a_best_factor():
    result = fairaudit.best(VALUES, require="ef", among=LOG)
    assert result.best_factors == {"ef": Fraction(3, 5)}
    assert fairaudit.verify(VALUES, result, among=LOG).valid


@pytest.mark.parametrize("backend", ["default", "pulp"])
def test_a_function_gives_the_published_value_for_connected_bundles(backend):
    result = fairaudit.best(PATH, require="ef1", among=is_connected, backend=backend)
    assert float(result.alpha.upper) == pytest.approx(0.966464, abs=1e-6)
    assert "given, 8 keep the promise." in str(result)
    assert all(is_connected(entry.allocation) for entry in result.lottery)
    assert fairaudit.verify(PATH, result, among=is_connected).valid


def test_a_function_that_allows_nothing_is_infeasible():
    result = fairaudit.best(PATH, among=lambda _: False)
    assert (result.status, result.clash) == ("infeasible", ())
    assert fairaudit.verify(PATH, result, among=lambda _: False).valid


def test_welfare_is_the_greatest_over_the_allocations():
    more = {"Pia": ["a"], "Quin": ["b", "c"]}
    result = fairaudit.best(VALUES, among=[*LOG, SWAPPED, more], then="utilitarian")
    assert (result.welfare.value, result.welfare.upper) == (11, 11)
    welfare = fairaudit.best(VALUES, among=[*LOG, SWAPPED], then="utilitarian").welfare
    assert welfare.value == welfare.upper < welfare.upper_without_fairness == 11


def test_the_command_line_takes_a_file(cli, file, tmp_path):
    values, log = file("values.json", json.dumps(VALUES)), file("log.json", json.dumps(LOG))
    saved = tmp_path / "best.json"
    assert (
        cli("best", values, "--among", log, "--report", saved, "--report", tmp_path / "a.html").code
        == 0
    )
    assert cli("verify", values, saved, "--among", log).code == 0
    assert cli("verify", values, saved).code == 1
    chances = file("chances.csv", ",a,b,c\nPia,0.5,0.5,0.5\nQuin,0.5,0.5,0.5\n")
    assert "only chances" in cli("best", values, "--among", chances).err


@pytest.mark.parametrize("then", [None, "utilitarian", "nash"])
def test_a_stop_while_listing_keeps_the_allocations_so_far(monkeypatch, then):
    def only_the_first(query):
        yield next(admissible(query))
        raise OutOfTimeError

    admissible = exhaustive.admissible
    monkeypatch.setattr(exhaustive, "admissible", only_the_first)
    result = fairaudit.best(VALUES, among=LOG, then=then)
    assert (result.status, len(result.lottery), result.alpha.upper) == ("bounded", 1, 1)
    assert fairaudit.verify(VALUES, result, among=LOG).valid


def test_at_the_time_limit_there_is_still_a_lottery(monkeypatch):
    def late(*_, **__):
        raise OutOfTimeError

    monkeypatch.setattr(Master, "solve", late)
    result = fairaudit.best(VALUES, among=LOG)
    assert (result.status, len(result.lottery)) == ("bounded", 2)
    assert fairaudit.verify(VALUES, result, among=LOG).valid


def test_a_given_allocation_that_leaves_a_chore_undone_is_not_feasible():
    idle, done = {"Pia": [], "Quin": []}, {"Pia": ["a", "b"], "Quin": ["c"]}
    for among, alpha in ([idle, done], Fraction(1, 9)), ([idle], None):
        result = fairaudit.best(VALUES, among=among, costs=True, feasible=True)
        assert (result.alpha and result.alpha.upper) == alpha
        assert fairaudit.verify(VALUES, result, among=among, costs=True).valid
    assert fairaudit.best(VALUES, among=[idle, done], costs=True).alpha.lower == 1


@pytest.mark.parametrize("then", [None, "none"])
def test_a_lottery_that_rules_hold_below_one_keeps_to_the_given_allocations(then):
    rules = {"capacity": 1, "min_capacity": 1, "entitlements": [3, 1]}
    given = [{"Pia": ["b"], "Quin": ["c"]}, {"Pia": ["c"], "Quin": ["b"]}]
    values = {"Pia": {"a": 3, "b": 3, "c": 2}, "Quin": {"a": 9, "b": 3, "c": 2}}
    result = fairaudit.best(values, among=given, then=then, **rules)
    assert [entry["allocation"] for entry in result.to_dict()["lottery"]] == given[:1]
    assert result.alpha.upper == Fraction(1, 2)
    assert fairaudit.verify(values, result, among=given, **rules).valid
