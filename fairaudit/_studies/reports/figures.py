"""The reports' figures, each drawn from its table."""

from typing import Any

import numpy as np
import pandas

from fairaudit._reporting.plots import COLOURS, MARKERS, encoded, new_figure

_CLASS_COLOURS = dict(
    zip(("subadditive", "submodular", "additive", "monotone"), COLOURS, strict=False)
)


def limits(series: pandas.DataFrame) -> bytes:
    with new_figure(8, 4.5) as figure:
        axes = figure.subplots()
        last = series[series["series"] == series.groupby("claim")["series"].transform("max")]
        for k, (claim, terms) in enumerate(last.groupby("claim", sort=False)):
            distance = (terms["value"] - terms["limit"]).abs()
            style: dict[str, Any] = {"marker": MARKERS[k], "color": COLOURS[k % len(COLOURS)]}
            axes.plot(range(1, len(terms) + 1), distance, label=claim, **style)
        axes.set(xlabel="term of the series", ylabel="distance from the stated limit", yscale="log")
        axes.locator_params(axis="x", integer=True)
        axes.set_title("The paper's limits, approached by exact computation")
        axes.set_yticks([10.0**-k for k in range(6)], [f"{10.0**-k:.{k}f}" for k in range(6)])
        figure.legend(loc="outside right center", fontsize=9)
        return encoded(figure, "png")


def plane(worst: pandas.DataFrame, paper: pandas.DataFrame) -> bytes:
    with new_figure(9, 5.2) as figure:
        axes = figure.subplots()
        beta = np.linspace((5**0.5 - 1) / 2, 1, 100)
        guaranteed = [0.4, 0.5, 0.5, 1], [1, 1, 2 / 3, 2 / 3]
        axes.fill_between(
            *guaranteed, color="#dcebf5", label="paper: always possible\n(subadditive)"
        )
        axes.fill_between(
            beta,
            (beta + 1) / (beta**2 + 2 * beta),
            1,
            color="#f6ddd0",
            label="paper: can fail\n(subadditive)",
        )
        axes.text(0.6, 0.76, "open in the paper", color="0.35", ha="center")
        for value_class in ("subadditive", "submodular", "additive"):
            colour = _CLASS_COLOURS[value_class]
            for m, rows in worst[worst["value_class"] == value_class].groupby("items"):
                if value_class == "additive" and m < worst["items"].max():
                    continue
                label = f"worst {value_class}, {m} goods"
                if m == 5 and value_class != "additive":
                    depth = rows["alpha_upper"] - rows["alpha_lower"]
                    shift = 0.002 if value_class == "submodular" else -0.002
                    axes.errorbar(
                        rows["beta"] + shift * (depth > 1e-3),
                        rows["alpha_upper"],
                        [depth, 0 * depth],
                        fmt="s",
                        color=colour,
                        markersize=5,
                        elinewidth=1,
                        capsize=3,
                        label=label,
                    )
                else:
                    line = ":" if m == 3 else "-"
                    axes.plot(
                        rows["beta"], rows["alpha_upper"], line, color=colour, lw=2, label=label
                    )
        shown = paper[paper["value_class"] != "monotone"]
        label = "LP on the paper's instances"
        axes.plot(shown["beta"], shown["alpha"], "ko", fillstyle="none", markersize=10, label=label)
        axes.set(
            xlim=(0.4, 1.015), ylim=(0.55, 1.02), xlabel="β (ex-post EFX)", ylabel="α (ex-ante EF)"
        )
        axes.set_title("Two agents: the best α that every instance allows")
        figure.legend(loc="outside right center", fontsize=9, labelspacing=0.9)
        return encoded(figure, "png")


def gaps(by_class: pandas.DataFrame, tight: pandas.DataFrame) -> bytes:
    with new_figure(11, 5) as figure:
        left, right = figure.subplots(1, 2, width_ratios=[3, 2])
        kinds = list(dict.fromkeys(by_class["generator"]))
        for k, ((n, m), rows) in enumerate(by_class.groupby(["agents", "items"])):
            height = np.array([kinds.index(kind) for kind in rows["generator"]]) + 0.22 * (k - 1)
            left.hlines(height, rows["mean_gap"], rows["widest_gap"], color=COLOURS[k])
            left.plot(
                rows["mean_gap"],
                height,
                MARKERS[k],
                color=COLOURS[k],
                label=f"{n} agents, {m} goods",
            )
        left.set_yticks(range(len(kinds)), kinds)
        left.invert_yaxis()
        left.set(
            xlabel="optimum less the algorithm's α (mean, line to the widest)", xlim=(-0.01, 0.52)
        )
        left.set_title("Fair Envy Cycles on random instances")
        left.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, fontsize=9)
        for k, (rule, rows) in enumerate(tight.groupby("unenvied")):
            style: dict[str, Any] = {"color": COLOURS[k], "marker": MARKERS[k]}
            right.plot(rows["agents"], rows["alpha"], label=f"algorithm, {rule}", **style)
            right.plot(
                rows["agents"],
                rows["optimum"],
                ls=":",
                fillstyle="none",
                label=f"optimum, {rule}",
                **style,
            )
        right.axhline(0.5, color="0.5", ls="--", lw=1)
        right.set(
            xscale="log", xlabel="agents", ylabel="α", ylim=(0.45, 1.03), title="The tight family"
        )
        right.set_xticks(sizes := sorted(set(tight["agents"])), map(str, sizes))
        right.minorticks_off()
        right.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, fontsize=9)
        return encoded(figure, "png")


def hunts(found: pandas.DataFrame) -> bytes:
    with new_figure(9, 5) as figure:
        axes = figure.subplots()
        goals = {"optimum": "lowest α*", "algorithm": "lowest α of {}", "gap": "widest gap"}
        labels = [
            f"{goals[r.objective].format(r.algorithm)}\n{r.value_class}, {r.agents} × {r.items}, β "
            f"= {r.beta:g}"
            for r in found.itertuples()
        ]
        rows, hunted = np.arange(len(found)), (found["objective"] != "optimum").to_numpy()
        axes.plot(found["optimum"], rows, "o", color=COLOURS[0], markersize=8, label="optimum α*")
        axes.plot(
            found["algorithm_alpha"][hunted],
            rows[hunted],
            "s",
            color=COLOURS[1],
            label="algorithm's α",
        )
        axes.set_yticks(rows, labels, fontsize=8)
        axes.invert_yaxis()
        axes.grid(axis="y", color="0.92")
        axes.axvline(0.5, color="0.5", ls="--", lw=1)
        axes.set(xlabel="α", title="The worst instances that hunt found")
        figure.legend(loc="outside lower center", ncols=2)
        return encoded(figure, "png")
