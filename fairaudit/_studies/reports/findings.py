"""The reports' page. Every measured figure in its sentences is read from the tables."""

import math
from collections.abc import Mapping
from typing import Any

import pandas

from fairaudit._model.numbers import float_text
from fairaudit._model.words import listing, plural
from fairaudit._reporting.document import Table
from fairaudit._reporting.renderers import markdown
from fairaudit._studies.claims import CORRECTIONS, literature, two_agents
from fairaudit._studies.hunt import candidates
from fairaudit._studies.reports import searches, tables


def _table(frame: pandas.DataFrame) -> str:
    cells = frame.map(lambda x: float_text(x, ".4g") if isinstance(x, float) else str(x)).replace(
        "nan", ""
    )
    return markdown.table(Table(list(map(str, frame.columns)), cells.to_numpy().tolist()))


def _two_agents(worst: pandas.DataFrame, ours: pandas.DataFrame) -> list[str]:
    checked = worst.dropna()
    agree = checked["theorem"].between(checked["z3_lower"], checked["z3_upper"])
    return [
        "**The paper's open region for two agents is closed.** For subadditive values and any "
        "number of goods, the worst case is min(1, (β+1)/(β²+2β)), and `two-agent-tradeoff` "
        "reaches it. So α = 1 is always possible exactly up to β = (√5-1)/2.",
        "**Submodular values allow more.** Their worst case is the least of 1, 2/(3β) and the "
        "positive root of β(β+2)α² + (3β²-1)α - 3β, so α = 1 lasts up to β = (1+√17)/8.",
        "Both are [this project's theorems](../docs/two-agents.md), and have not been peer "
        f"reviewed. {ours['holds'].sum()} of their {len(ours)} checks hold. z3's own search over "
        f"{searches.Z3_GOODS} goods agrees at {agree.sum()} of {len(checked)} points.",
    ]


def _curves(worst: pandas.DataFrame) -> pandas.DataFrame:
    """The two-agent worst cases, with a row for each β and columns for each class."""

    def bounds(row: Any) -> str:
        ends = (float_text(end, ".5f") for end in (row.z3_lower, row.z3_upper))
        return "" if math.isnan(row.z3_lower) else " to ".join(ends)

    columns = {"β": sorted(set(worst["beta"]))}
    for value_class, rows in worst.groupby("value_class"):
        columns[f"{value_class}, theorem"] = [f"{alpha:.5f}" for alpha in rows["theorem"]]
        columns[f"{value_class}, z3"] = list(map(bounds, rows.itertuples()))
    return pandas.DataFrame(columns)


def _hunted(hunts: pandas.DataFrame) -> list[str]:
    optima = hunts[hunts["objective"] == "optimum"]
    lowest = optima.loc[optima.groupby("beta")["optimum"].idxmin()]
    parts = [f"{float_text(row.optimum, '.4g')} at β = {row.beta:g}" for row in lowest.itertuples()]
    return [
        f"With three or four agents, the lowest α\\* that `hunt` found is {listing(parts)}. This "
        "is a search, not a bound."
    ]


def _open_questions(rows: pandas.DataFrame) -> str:
    below = (rows["optimum"] != 1).sum()
    return (
        f"Aimed at {rows['question'].nunique()} open questions, `hunt` found α\\* below 1 in "
        f"{below or 'none'} of {len(rows)} searches."
    )


def _aimed(aimed: pandas.DataFrame) -> list[str]:
    """One sentence for each question that has a record."""
    said = []
    for question in searches.QUESTIONS:
        if len(rows := aimed[aimed["question"] == question.name]):
            sizes = listing([f"{row.agents}×{row.items}" for row in rows.itertuples()])
            steps = len(rows) * searches.QUESTION_RUNS * question.steps
            least = rows["optimum"].min()
            shown = float_text(least, ".4g")
            found = "α\\* was 1 on every find" if least == 1 else f"the find has α\\* = {shown}"
            if rows["optimum"].isna().any():
                found = "a find has no admissible allocation"
            elif question.objective == "factor":
                found = (
                    "**it found no such instance**; the hardest that it met still has "
                    f"{plural(rows['admissible'].min(), 'admissible allocation')}"
                )
            status = "Open, as far as we know" if question.is_open else "Known to be impossible"
            said.append(
                f"- {status}: {question.text}. At {sizes}, in {steps:,} steps or more, {found}."
            )
    return said


def _pmms(runs: pandas.DataFrame) -> list[str]:
    """What the hunt for an instance with no PMMS allocation found, and how hard it looked."""
    (n, m), finds = searches.PMMS_SIZE, runs.dropna()
    found = "**It found none.** One exists, so this shows only a limit of the search."
    if len(finds):
        each = [f"{row.best_factor} from seed {row.seed}" for row in finds.itertuples()]
        found = f"**It found one in {len(finds)} of the runs.** The best factor is {listing(each)}."
    return [
        f"`hunt --objective factor --require pmms` looked for {n} additive agents and {m} goods "
        f"with no PMMS allocation, as in the result of Gölz above. It made {len(runs)} runs of "
        f"{searches.PMMS_STEPS:,} steps from random starts, each with its own seed.",
        found,
        "Data: [pmms-hunt.csv](pmms-hunt.csv). The finds are in "
        "[searches/pmms-3x9.jsonl](searches/pmms-3x9.jsonl).",
    ]


def page(frames: Mapping[str, pandas.DataFrame]) -> str:
    """The page in Markdown, from the tables by their names."""
    claims, worst, gaps, tight, hunts = (
        frames[name] for name in ("claims", "worst-case", "gap-by-class", "tight-family", "hunts")
    )
    others, aimed = frames["literature"], frames["questions"]
    tightest = tight.loc[tight["alpha"].idxmin()]
    is_ours = claims["id"].str.startswith(two_agents.PREFIX)
    paper = claims[~is_ours]
    findings = [
        f"**{paper['holds'].sum()} of {len(paper)} checks of the paper hold.**",
        f"**{others['holds'].sum()} of {len(others)} impossibility results of other papers hold** "
        "on small instances, each with a control.",
        *_two_agents(worst, claims[is_ours]),
        f"**The ½ guarantee leaves a gap.** On {gaps['instances'].sum()} random instances, Fair "
        "Envy "
        f"Cycles has a mean α of {float_text(gaps['mean_alpha'].mean(), '.3f')} and a least of "
        f"{float_text(gaps['least_alpha'].min(), '.3f')}; the optimum is never below "
        f"{float_text(gaps['least_optimum'].min(), '.4g')}. "
        f"On the tight family it falls to {float_text(tightest['alpha'], '.4f')} "
        f"while the optimum is {float_text(tightest['optimum'], '.4g')}.",
        *(_hunted(hunts) if len(hunts) else []),
        *([_open_questions(aimed[aimed["open"]])] if len(aimed) else []),
    ]
    parts = [
        "# Findings",
        "\n".join(f"- {line}" for line in findings),
        "`fairaudit reports` writes this folder; [the manual](../docs/research.md#reports) says "
        "how.",
        "## 1. The claims",
        _table(claims),
        two_agents.NOTE,
        "![Each series approaches its stated limit](limits.png)",
        "Data: [claims.csv](claims.csv), [claim-series.csv](claim-series.csv). The paper's text "
        "needs these corrections:",
        "\n".join(f"- {markdown.escaped(correction)}" for correction in CORRECTIONS),
        "## 2. Two agents",
        "![The α-β plane for two agents](two-agent-plane.png)",
        "Each cell is the least α\\* over all instances of a class: by the theorem for any number "
        f"of goods, and by z3, which does not use the theorem, for {searches.Z3_GOODS}. Additive "
        "values always allow α = 1, and monotone ones guarantee nothing.",
        _table(_curves(worst)),
        "Data: [worst-case.csv](worst-case.csv).",
        "## 3. The gap of the ½ guarantee",
        "![The optimality gap](gap.png)",
        f"Each point is {tables.GAP_SEEDS} seeded instances. The optimum is over ½-EFX and EF1 "
        "allocations. The tight family has ε = 1/n³ and one extra good (`last`) or log₂ n of them "
        "(`uniform`). Data: [gap-by-class.csv](gap-by-class.csv), "
        "[tight-family.csv](tight-family.csv).",
    ]
    parts += [
        "## 4. Other papers",
        "Each result is proved by `best` and checked by `verify`. A control asks the same with one "
        f"demand dropped or weakened. {literature.NOTE}",
        _table(others.drop(columns="id")),
        "Data: [literature.csv](literature.csv).",
    ]
    if len(hunts):
        parts += [
            "## 5. The worst instances found",
            "![What hunt found](hunts.png)",
            f"Each is the best of {searches.HUNT_RUNS} runs of {searches.HUNT_STEPS:,} steps from "
            "seed 0. "
            "[hunts.csv](hunts.csv) has the figures and names the instance files.",
        ]
    if len(aimed):
        parts += [
            "## 6. Open questions",
            f"Each size (agents × items) had {searches.QUESTION_RUNS} runs of up to "
            f"{searches.QUESTION_STEPS:,} steps "
            "from random starts, with seed 0. Finding nothing is weak evidence: the sizes are "
            "small, and for the open questions additive values were whole numbers from 1 to "
            f"{candidates.TOP_VALUE}.",
            "\n".join(_aimed(aimed)),
            "[questions.csv](questions.csv) names each hardest instance, and counts its admissible "
            "allocations.",
        ]
    if len(frames["pmms-hunt"]):
        parts += ["## 7. A hunt for a PMMS counterexample", *_pmms(frames["pmms-hunt"])]
    return "\n\n".join(parts) + "\n"
