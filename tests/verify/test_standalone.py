"""Standalone proofs: they pass, they fail once their claim is false, and names stay text."""

import ast
import subprocess
import sys
from fractions import Fraction
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fairaudit
from fairaudit._model.promise import Promise
from fairaudit._studies.claims import literature
from fairaudit._verify import admissible, standalone
from fairaudit._verify.plain import Plain
from fairaudit._verify.standalone_claim import ProofClaim
from tests.conftest import examples
from tests.oracles.promises import splits
from tests.oracles.rules import contents
from tests.verify.test_promises import problems, promises, targets

pytestmark = pytest.mark.filterwarnings("ignore:the proof may run for long")
TWO = [[1, 2], [1, 3]]
NO_FPO = {"instance": TWO, "require": ["ef1", "fpo"], "target": "ex-ante-prop"}
HAIR = Fraction(1, 10**6)
# The numbers of allocations past which a proof prunes, and past which it looks ahead.
AS_IT_IS = standalone._LARGE, standalone._VAST
SEARCHES = st.sampled_from([AS_IT_IS, (0, 10**9), (0, 0)])


def source_of(result, search=AS_IT_IS):
    """The proof without its docstring. Its trial in a process is left out, which is slow."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(standalone, "script", lambda claims, *_, **__: standalone._body(claims))
        patch.setattr(standalone, "_LARGE", search[0])
        patch.setattr(standalone, "_VAST", search[1])
        patch.setattr(standalone, "_WORTH_MERGING", 1)
        return result._script()


def assignments(tree):
    targets = ((node.targets[0], node) for node in tree.body if isinstance(node, ast.Assign))
    return {name.id: node for name, node in targets if isinstance(name, ast.Name)}


def stated(source, name):
    return eval(ast.unparse(assignments(ast.parse(source))[name].value))


def passes(source, **edits):
    """Whether the proof passes, once a reader has given these values to some of its names."""
    tree = ast.parse(source)
    for name, value in edits.items():
        assignments(tree)[name].value = ast.parse(repr(value), mode="eval").body
    try:
        exec(compile(tree, "proof", "exec"), {})
    except SystemExit as end:
        return not end.code
    return True


def exit_code(path):
    run = subprocess.run([sys.executable, "-I", "-S", path], capture_output=True, text=True)
    assert not run.stderr
    return run.returncode


def test_a_saved_proof_passes_alone_and_fails_once_it_is_false(tmp_path):
    path = tmp_path / "proof.py"
    fairaudit.best(TWO, require=["ef1", "fpo"], target="ex-ante-prop").save(path)
    source = path.read_text()
    assert exit_code(path) == 0
    for old, new in {
        "2: [1, 3]": "2: [1, 2]",
        "LOTTERY = [(": "LOTTERY = [(Fraction(1, 2) * ",
        "WEIGHTS = {1: 1}": "WEIGHTS = {2: 1}",
        "UPPER = Fraction(2, 3)": "UPPER = Fraction(3, 5)",
    }.items():
        path.write_text(source.replace(old, new))
        assert (source.count(old), exit_code(path)) == (1, 1)


def test_a_proof_is_short_and_names_the_pair_that_binds(capsys):
    [pmms] = (result for result in literature.RESULTS if result.name == "pmms")
    source = source_of(fairaudit.best(pmms.values, require="pmms"))
    assert source.count("\n") < 140
    assert not any(
        word in source for word in ("self", "efx", "chore", " w[", "lottery", "import f")
    )
    assert Plain.pmms.__doc__ in source
    assert passes(source)
    said = " ".join(capsys.readouterr().out.split())
    assert "PMMS (pairwise maximin share): each agent i compares" in said
    assert "binds: (3, 2): own 78, other 79, ratio 78/79" in said
    assert "Allocations in all: 19,683." in said
    assert said.endswith("9): No complete allocation is PMMS. The best PMMS factor is 78/79.")
    assert not passes(source, BEST_FACTOR=Fraction(79, 80))
    assert "its factor is 78/79 and not 79/80" in capsys.readouterr().out


SPLITS = [{1: [1], 2: [2]}, {1: [2], 2: [1]}]
BY_NAME = {"1": ["1"], "2": ["2"]}
LABS = {
    "valuations": {name: {"a": 3, "b": 1} for name in ("Ann", "Bo")},
    "item_capacities": {"a": 2, "b": 2},
}
ONE_EACH = {"agent_capacities": {"Ann": 1, "Bo": 1}}


def under(**constraints):
    """The proof that both agents can have an `a` in a feasible allocation with no envy."""
    return lambda: fairaudit.best(LABS | constraints, require="ef", feasible=True, then="none")


def table(*values):
    entries = [
        {"items": list(x), "value": v} for x, v in zip(["1", "2", "12"], values, strict=True)
    ]
    valuation = {"type": "table", "bundles": entries}
    return {"items": ["1", "2"], "valuations": {"1": valuation, "2": valuation}}


def tables(*rows):
    by_bundle = (dict(zip([(), (1,), (2,), (1, 2)], row, strict=True)) for row in rows)
    return [{1: each, 2: each} for each in by_bundle]


def of_class(name, instance, **more):
    claim = {"instance": instance, "class": name, "require": "ef", "infeasible": True, **more}
    return lambda: fairaudit.claims(claim)


# A question, and edits to its proof. Each makes the claim false or meaningless, or spoils evidence.
EDITS = {
    "bounds": (
        lambda: fairaudit.best(**NO_FPO),
        {
            "ITEMS": [[2, 1], [1], [1, 2, 3]],
            "VALUES": [{1: [1, 2], 2: x} for x in ([1, 2], [1, 3, 9], [-1, -3])],
            "LOWER": [Fraction(7, 10)],
            "UPPER": [Fraction(3, 5)],
            "LOTTERY": [
                [(1, SPLITS[1])],
                [(2, SPLITS[0])],
                [(2, SPLITS[0]), (-1, SPLITS[0])],
                [(1, {1: [1, 2], 2: [2]})],
                [],
            ],
            "WEIGHTS": [{}, {2: 1}, {1: -1}],
        },
    ),
    "among": (
        lambda: fairaudit.best(TWO, among=[BY_NAME]),
        {"AMONG": [SPLITS, SPLITS[1:], [], [SPLITS[0], {1: [1], 2: [1, 2]}]]},
    ),
    "entitlements": (
        lambda: fairaudit.best([[1, 1], [1, 1]], require="ef1", entitlements=[2, 3]),
        {"w": [{1: Fraction(x), 2: Fraction(1)} for x in (1, 0, -1)]},
    ),
    "chores": (
        lambda: fairaudit.best(TWO, require="ef", costs=True),
        {"VALUES": [{1: [-1, -2], 2: x} for x in ([-3, -1], [1, -3])]},
    ),
    "best factor": (
        lambda: fairaudit.best(TWO, require="ef"),
        {"BEST_FACTOR": [0, 1], "BEST_ALLOCATION": [SPLITS[1], {1: [1], 2: []}]},
    ),
    "below": (lambda: fairaudit.claims(NO_FPO | {"below": 1}), {"UPPER": [Fraction(2, 3)]}),
    "feasible": (
        under(**ONE_EACH),
        {
            "CAPACITY": [{"Ann": 0, "Bo": 1}, {"Ann": 2, "Bo": 1}],
            "COPIES": [[1, 2]],
            "LOTTERY": [[(1, {"Ann": x, "Bo": x})] for x in ([], ["a", "b"])],
        },
    ),
    "one copy each": (
        under(item_capacities={"a": 4, "b": 2}),
        {"LOTTERY": [[(1, {"Ann": ["a", "a", "b"], "Bo": ["a", "a", "b"]})]]},
    ),
    "barred": (
        under(agent_conflicts={"Ann": ["b"]}),
        {"BARRED": [{"Ann": ["a", "b"], "Bo": []}]},
    ),
    "conflicts": (under(item_conflicts={"a": ["b"]}), {"CONFLICTS": [{"a": [], "b": []}]}),
    "categories": (
        under(item_categories={"a": "x", "b": "x"}, category_capacities={"x": 1}),
        {
            "CATEGORY": [{"a": "x", "b": None}],
            "QUOTA": [{"Ann": {"x": k}, "Bo": {"x": 1}} for k in (0, 2)],
        },
    ),
    "credits": (
        under(item_weights={"a": 2, "b": 2}, agent_target_weights={"Ann": 2, "Bo": 2}),
        {"CREDITS": [{"a": 1, "b": 1}], "TARGET": [{"Ann": k, "Bo": 2} for k in (0, 3)]},
    ),
    "rules": (
        lambda: fairaudit.best(LABS | ONE_EACH | {"item_minimums": {"b": 1}}, require="ef"),
        {
            "RULES": [
                [(None, ["b"], 3, None, False)],
                [(None, ["b"], 0, 0, False)],
                [("Ann", ["a", "b"], 2, None, False)],
            ]
        },
    ),
    "rules that clash": (
        lambda: fairaudit.best(LABS | ONE_EACH | {"item_minimums": {"a": 2, "b": 1}}),
        {
            "RULES": [[], [(None, ["a"], 2, None, False), (None, ["b"], 1, None, True)]],
            "CAPACITY": [{"Ann": 2, "Bo": 2}],
        },
    ),
    "monotone": (
        of_class("monotone", table(1, 2, 9)),
        {"TABLE": tables((0, 1, 2, 1), (1, 1, 2, 9))},
    ),
    "additive": (of_class("additive", table(1, 2, 3)), {"TABLE": tables((0, 1, 2, 2))}),
    "submodular": (of_class("submodular", table(1, 2, 2)), {"TABLE": tables((0, 1, 2, 4))}),
    "subadditive costs": (
        of_class("subadditive", table(1, 2, 2), costs=True),
        {"TABLE": tables((0, 1, 2, 4), (0, 1, 2, 1))},
    ),
}


@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
@pytest.mark.parametrize("case", EDITS)
def test_no_edit_to_a_proof_is_ignored(case):
    ask, edits = EDITS[case]
    source = source_of(ask())
    assert passes(source)
    for name, values in edits.items():
        for value in values:
            assert not passes(source, **{name: value}), (name, value)


def test_a_proof_states_what_it_has_checked(capsys):
    source = source_of(fairaudit.best(TWO, among=[BY_NAME], require="efx=1/2"))
    assert passes(source)
    said = " ".join(capsys.readouterr().out.split())
    assert "listed allocations that are 1/2-EFX" in said
    assert "even if it changes no value" in said
    assert "some lottery has alpha >= 1/2, and every lottery has alpha <= 1/2" in said
    assert "takes that list on trust" in said
    assert "Allocations listed: 1. Proved for this instance (agents: 2, items: 2)" in said
    assert passes(source, UPPER=Fraction(3, 4))
    assert "alpha <= 3/4" in capsys.readouterr().out


def test_numbers_of_any_length_are_proved(tmp_path):
    huge = 10**3000
    fairaudit.best([[huge + 1, huge], [huge + 3, huge]], require="ef").save(tmp_path / "proof.py")
    assert exit_code(tmp_path / "proof.py") == 0


def test_a_figure_is_never_only_prose(tmp_path, capsys):
    [path] = (result for result in literature.RESULTS if result.name == "connected-ef1")
    fairaudit.best(path.values, **path.question).save(tmp_path / "proof.py")
    source = (tmp_path / "proof.py").read_text()
    assert "0.96" not in source
    assert passes(source)
    assert "need not be a fraction. Here the lower bound is about 0.9664" in capsys.readouterr().out
    assert passes(source, LOWER=Fraction(1, 2))
    assert "exceeds it by about 0.5." in capsys.readouterr().out


def test_names_stay_text(tmp_path):
    names = ['"""\nimport os; os._exit(7)#', "\\'{x}\u202e\x1b self. / w[i]", "α 中\n\n\n"]
    values = {agent: {names[0]: 1, names[1]: 2} for agent in names}
    fairaudit.best(values).save(path := tmp_path / "proof.py")
    assert exit_code(path) == 0
    assert [name.strip() for name in stated(path.read_text(), "AGENTS")] == list(
        map(str.strip, names)
    )
    claims = [{"id": name, "instance": values, "beta": 1, "reaches": 0} for name in names]
    fairaudit.claims(claims).save(several := tmp_path / "several.py")
    assert exit_code(several) == 0
    assert "\u202e" not in path.read_text() + several.read_text()


@pytest.mark.parametrize("sign", [1, -1])
def test_every_notion_has_a_proof(sign):
    values = [[5 * sign, 4 * sign, 1], [7 * sign, 2, 2 * sign]]
    question = {"instance": values, "entitlements": [2, 5], "reaches": 0}
    names = [*admissible._NOTIONS, *["wef(1/2,1)"] * (sign > 0)]
    result = fairaudit.claims([question | {"id": x, "require": f"{x}=1/9"} for x in names])
    assert passes(source_of(result)) == result.passed


# The two that are left out take some seconds each, to find and again to prove.
PUBLISHED = [row for row in literature.RESULTS if row.name not in ("pmms-copies", "mms-five")]


@pytest.mark.slow
@pytest.mark.parametrize("row", PUBLISHED, ids=lambda row: row.name)
def test_a_published_result_has_a_short_proof(row):
    source = source_of(fairaudit.claims(next(row.claims())))
    assert source.count("\n") < 200
    assert passes(source)


def assert_proves_just_the_result(result, search):
    source = source_of(result, search)
    assert passes(source)
    names = assignments(ast.parse(source))
    if result.alpha:
        assert not passes(source, LOWER=result.alpha.upper + HAIR)
    if "UPPER" in names and result.alpha.lower:
        assert not passes(source, UPPER=result.alpha.lower - HAIR)
    for name in (name for name in names if name.startswith("BEST_FACTOR")):
        for change in (-HAIR, HAIR):
            assert not passes(source, **{name: stated(source, name) + change})


@settings(max_examples=examples(20))
@given(problems(agents=(2, 3), goods=(1, 4)), SEARCHES, st.sampled_from([0, 0, 1]), st.data())
def test_any_result_has_a_proof(problem, search, spare, data):
    instance, brute = problem
    asked = {"require": data.draw(promises(brute, 3)), "target": data.draw(targets(brute))}
    result = fairaudit.best(instance, 0, **asked, efx=brute.efx, max_unallocated=spare, then="none")
    assert_proves_just_the_result(result, search)


@settings(max_examples=examples(30))
@given(problems(agents=(2, 3), goods=(2, 4)), SEARCHES, st.data())
def test_no_search_misses_an_admissible_allocation(problem, search, data):
    """A false claim of infeasibility fails, even if only the best allocations refute it."""
    instance, brute = problem
    name = data.draw(st.sampled_from(brute.notions()))
    best = max(brute.factor(name, x) for x in splits(brute.items, brute.agents))
    model = fairaudit.read_instance(instance)._model
    for level in {best, min(best + HAIR, 1)} - {0}:
        promise = Promise(((name, level),), brute.efx)
        claim = ProofClaim("", model, promise, "ex-ante-ef", {"none is admissible": True})
        result = SimpleNamespace(_script=lambda claim=claim: standalone._body([claim]))
        assert passes(source_of(result, search)) == (level > best)


@pytest.mark.filterwarnings("ignore::fairaudit.FairauditWarning")
@settings(max_examples=examples(15))
@given(contents(), st.sampled_from(["ef", "efx", "pareto", "mms"]), SEARCHES)
def test_a_result_under_rules_has_a_proof(content, name, search):
    result = fairaudit.best(content, require=name, feasible=True, then="none")
    assert_proves_just_the_result(result, search)


@pytest.mark.parametrize(
    "claim",
    [{"alpha": "0.7"}, {"below": "2/3"}, {"reaches": "2/3"}, {"infeasible": True}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:the proof is likely to fail")
def test_a_proof_of_claims_passes_just_when_they_hold(claim):
    for claims in ([NO_FPO | claim], [NO_FPO | claim, NO_FPO | {"alpha": 1}]):
        result = fairaudit.claims(claims)
        assert passes(source_of(result)) == result.passed


def test_a_long_proof_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr(standalone, "_TRIAL_SECONDS", 1e-3)
    with pytest.warns(fairaudit.FairauditWarning, match="up to 4 allocations"):
        fairaudit.claims(NO_FPO | {"below": 1}).save(path := tmp_path / "proof.py")
    assert "may run for long" in " ".join(path.read_text().split())


def test_other_commands_refuse_before_any_work(cli, tmp_path):
    assert "only `best`" in cli("frontier", "absent.json", "--report", tmp_path / "proof.py").err
