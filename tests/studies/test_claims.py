import signal
from fractions import Fraction

import pytest

import fairaudit
from fairaudit import instances
from fairaudit._algorithms import catalogue, cut_and_choose, envy_cycles, picking, tradeoff
from fairaudit._studies.claims import envy_cycles as lemmas
from fairaudit._studies.claims import two_agents
from lp_models.budget import Budget
from lp_models.smt import tradeoff as proofs
from tests.conftest import case, load

LABELS = """thm:main_theorem lem:ex_post lem:bundle_monotonicity lem:cycles-polytime lem:ps_prefix
lem:ps_strong_sep lem:cycle_distribution fig:cycles lem:envy_cycles_sd lem:sd_ineq lem:sc
ex:detcycles ex:tight_analysis ex:EF1notEFX prop:upper-bound-rrr lem:2-agent-add
prop:additive-2-agents lem:2-agent-subadd prop:subadditive-2-agents-ef prop:subadditive-2-agents-efx
prop:ub-subadditive prop:2agent-submod-tight prop:ub-general no-efx fairaudit:subadditive
fairaudit:subadditive/algorithm fairaudit:submodular fairaudit:submodular/tight"""


def test_the_paper_holds(cli, tmp_path):
    run = cli("claims", "--json", "--out", tmp_path)
    assert run.code == 0
    assert set(LABELS.split()) <= {claim["id"] for claim in run.json["claims"] if claim["holds"]}
    assert "909/1120" in (tmp_path / "claims.csv").read_text()


def test_what_is_not_reached_is_undecided(cli):
    run = cli("claims", "--time-limit", 0, "--json")
    assert run.code == 1
    assert set(LABELS.split()) <= {claim["id"] for claim in run.json["claims"]}
    assert {(claim["holds"], claim["computed"]) for claim in run.json["claims"]} == {
        (None, "not checked before the time limit")
    }


def test_ctrl_c_keeps_what_was_decided():
    def progress(line):
        if line == "Checking lem:ex_post":
            signal.raise_signal(signal.SIGINT)

    result = fairaudit.claims(progress=progress)
    first, *others = result.claims
    assert first.holds
    assert {(c.holds, c.computed) for c in others} == {(None, "not checked before Ctrl-C")}
    assert "more are undecided. The other one holds." in " ".join(str(result).split())


TRUE = {"id": "t", "instance": [[1, 2], [1, 3]], "require": ["ef1", "fpo"], "below": 1}
FALSE = {"id": "f", "instance": [[-1, -1], [-1, -1]], "require": ["ef1"], "below": 1}
STATED = "no lottery on complete EF1 and fPO allocations has α ≥ 1."


@pytest.mark.parametrize(
    ("statements", "opening"),
    [
        ([TRUE], f"The claim holds: {STATED} Optimal:"),
        (
            [{**TRUE, "class": "additive"}],
            f"The claim holds: the values are additive, and {STATED}",
        ),
        ([FALSE], "The claim is false: α* is 1. It states that with chores, no lottery"),
        ([TRUE, TRUE, TRUE], "All 3 claims hold."),
        ([TRUE, FALSE], "Claim f is false. The other one holds."),
    ],
)
def test_the_answer_comes_first(statements, opening):
    said = " ".join(str(fairaudit.claims(statements)).split())
    assert said.startswith(opening)
    assert "monotone" not in said


def failing(group):
    budget = Budget()
    return {check.id for check in group(budget) if not check.decided(budget).holds}


def test_a_fixed_first_phase_breaks_the_theorem(monkeypatch):
    fixed = envy_cycles.DeterministicEnvyCycles._matchings
    monkeypatch.setattr(envy_cycles.FairEnvyCycles, "_matchings", fixed)
    assert {"thm:main_theorem", "lem:ps_prefix", "lem:sc"} <= failing(lemmas.envy_cycle_checks)


def test_a_uniform_cycle_breaks_dominance(monkeypatch):
    monkeypatch.setattr(
        envy_cycles.FairEnvyCycles, "_cycles", envy_cycles.UniformEnvyCycles._cycles
    )
    assert {"lem:envy_cycles_sd", "lem:sd_ineq"} <= failing(lemmas.envy_cycle_checks)


def test_wrong_cycle_weights_break_the_key_lemma(monkeypatch):
    decompose = envy_cycles.decompose

    def evened(*arguments):
        found = decompose(*arguments)
        return found._replace(cycles=[(Fraction(1, len(found.cycles)), c) for _, c in found.cycles])

    monkeypatch.setattr(envy_cycles, "decompose", evened)
    assert failing(lemmas.cycle_checks) == {"lem:cycle_distribution", "fig:cycles"}


def test_a_careless_cut_breaks_the_two_agent_results(monkeypatch):
    monkeypatch.setattr(
        cut_and_choose, "most_even", lambda _, m, *__: (frozenset(range(m)), frozenset())
    )
    broken = {
        "lem:2-agent-add",
        "lem:2-agent-subadd",
        "prop:additive-2-agents",
        "prop:subadditive-2-agents-ef",
    }
    assert failing(two_agents.existence_checks) == broken


def test_a_wrong_bound_fails(monkeypatch):
    monkeypatch.setattr(two_agents, "curve", lambda beta: 2 / (3 * beta))
    assert failing(two_agents.impossibility_checks) == {"prop:ub-subadditive"}


@pytest.mark.parametrize("name", ["subadditive", "submodular"])
def test_a_higher_curve_breaks_its_proof(name, monkeypatch):
    under = getattr(proofs, f"under_{name}_curve")
    monkeypatch.setattr(
        proofs, f"under_{name}_curve", lambda a, b: [a <= 1, *under(a * 9999 / 10000, b)]
    )
    assert failing(two_agents.theorem_checks) == {f"fairaudit:{name}"}


def test_fixed_odds_break_the_algorithms_claim(monkeypatch):
    monkeypatch.setattr(tradeoff, "best_odds", lambda *_: Fraction(1, 2))
    assert failing(two_agents.theorem_checks) == {"fairaudit:subadditive/algorithm"}


def test_a_fixed_order_breaks_the_serial_dictatorship_figures(monkeypatch):
    name = "random-serial-dictatorship"
    fixed = catalogue.ALGORITHMS[name]._replace(
        build=lambda instance, _: picking.RoundRobin(instance)
    )
    monkeypatch.setitem(catalogue.ALGORITHMS, name, fixed)
    assert not lemmas._serial_dictatorship(Budget()).holds


@pytest.mark.parametrize("name", ["subadditive", "submodular", "monotone"])
def test_constructors_match_the_reference_files(name):
    assert (
        getattr(instances, f"{name}_bound")()["valuations"]
        == load(f"{name}-bound.json")["valuations"]
    )


@pytest.mark.parametrize(
    ("changes", "code", "holds", "evidence"),
    [
        ({"alpha": "909/1120"}, 0, True, "certificate"),
        ({"alpha": "0.8116"}, 1, False, "lottery"),
        ({"class": "submodular"}, 1, False, None),
        (
            {"instance": str(case("no-efx.json")), "class": "monotone", "beta": 1},
            0,
            True,
            "best_beta",
        ),
        (
            {
                "instance": load("irrational.json"),
                "class": "monotone",
                "beta": 1,
                "alpha": (1 + 2**0.5) / 4,
            },
            1,
            None,
            "alpha",
        ),
    ],
)
def test_a_users_statement(changes, code, holds, evidence, cli, file):
    statement = {**load("claim.json"), "instance": load("subadditive-bound.json"), **changes}
    run = cli("claims", file("claim.json", statement), "--json")
    [claim] = run.json["claims"]
    assert (run.code, claim["holds"]) == (code, holds)
    assert claim["proof"][evidence] if evidence else "is not submodular" in claim["computed"]
