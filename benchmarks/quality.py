"""Loss and cost on public tables, against the best that is known for them."""

import numpy as np
import pandas as pd

from benchmarks.mdav import mdav
from benchmarks.peers import standardized
from benchmarks.results import Bench
from benchmarks.runs import Run
from benchmarks.tables import write_graph_distances

_REFERENCES = {"strict": "trial_strict", "2-weak": "trial_two_weak"}
_RECORD_MEDIANS = "--objective median --centers records"


def known_losses(bench: Bench) -> None:
    known = pd.read_csv(bench.public("known_losses.csv"))

    def run_all(options: str) -> list[Run]:
        cases = zip(known["table"], known["min_size"], strict=True)
        return [
            bench.anonymize(bench.public(f"{name}.csv"), f"-B {size} {options}")
            for name, size in cases
        ]

    losses = {}
    for effort, allowed in (("normal", 1.5), ("thorough", 0.0)):
        runs = {mode: run_all(f"--mode {mode} --effort {effort}") for mode in _REFERENCES}
        losses[effort] = {mode: np.array([run.loss for run in runs[mode]]) for mode in runs}
        # The references have four decimals.
        shares = [losses[effort][mode].round(4) / known[name] for mode, name in _REFERENCES.items()]
        worst, slowest = (
            100 * (np.max(shares) - 1),
            max(run.seconds for mode in runs for run in runs[mode]),
        )
        bench.goal(
            f"CASC tables, `strict` and `2-weak`, `{effort}`",
            f"At most {allowed:g}% above the reference" + (", 10 s each" if allowed else ""),
            f"Worst {worst:+.2f}%, mean {100 * np.mean(shares) - 100:+.2f}%; up to {slowest:.1f} s",
            worst <= allowed and (slowest <= 10 or not allowed),
        )
    strict, weak = losses["normal"]["strict"], losses["normal"]["2-weak"]
    fractional = [[run.loss for run in run_all(f"--epsilon {amount}")] for amount in (0.5, 0.1)]
    worst = 100 * (np.max(fractional / strict) - 1)
    work = "The same, `fractional` with epsilon 0.5 and 0.1"
    bench.goal(work, "At most 1% above our `strict`", f"Worst {worst:+.2f}%", worst <= 1)
    best = losses["thorough"]
    figures = [
        known["mdav"],
        known["trial_strict"],
        strict,
        best["strict"],
        known["trial_two_weak"],
        weak,
        best["2-weak"],
    ]
    header = ["Table", "B", "MDAV", "Reference, strict", "`strict`", "Thorough"]
    header += ["Reference, 2-weak", "`2-weak`", "Thorough", "Sharing saves"]
    savings = 100 * (1 - best["2-weak"] / best["strict"])
    rows = [
        [name, str(size), *(f"{column[row]:.4g}" for column in figures), f"{savings[row]:.1f}%"]
        for row, (name, size) in enumerate(zip(known["table"], known["min_size"], strict=True))
    ]
    bench.detail("Information loss in percent, and what sharing saves", header, rows)


def known_costs(bench: Bench) -> None:
    known = pd.read_csv(bench.public("known_costs.csv"))
    normal, thorough = [], []
    for case in known.itertuples():
        table, options = bench.public(f"{case.instance}.csv"), f"-B 1 -k {case.k} --scale none"
        if case.objective != "kmeans":
            options += f" {_RECORD_MEDIANS}"
        if case.objective == "kmedian_graph":
            table, options = bench.scratch / "graph.parquet", f"{options} --metric precomputed"
            write_graph_distances(bench.public(f"pmed/{case.instance}.txt"), table)
            thorough.append(
                bench.anonymize(table, f"{options} --effort thorough").cost == case.value
            )
        normal.append(100 * (bench.anonymize(table, options).cost / case.value - 1))
    measured = f"Worst {max(normal):+.2f}%, mean {np.mean(normal):+.3f}%"
    work = f"{len(known)} k-median and k-means instances"
    bench.goal(work, "Within 0.2% of the best known", measured, max(normal) <= 0.2)
    work = f"The {len(thorough)} pmed instances, `thorough`"
    bench.goal(work, "All optimal", f"{sum(thorough)} optimal", all(thorough))


def certificates(bench: Bench) -> None:
    tables = [bench.public(f"{name}.csv") for name in ("census", "tarragona", "eia")]
    for name, options, allowed in (
        ("free means", "", 1.35),
        ("records and median", _RECORD_MEDIANS, 1.05),
    ):
        runs = [
            bench.anonymize(table, f"-B {size} {options}")
            for table in tables
            for size in (3, 5, 10)
        ]
        ratios = [run.report["ratio"] for run in runs]
        measured = f"{min(ratios):.3f} to {max(ratios):.3f}"
        work = f"Ratio on the CASC tables, B = 3, 5, 10, {name}"
        bench.goal(work, f"At most {allowed}", measured, max(ratios) <= allowed)


def other_tables(bench: Bench) -> None:
    rows, housing = [], bench.public("california_housing.csv")
    for size in (3, 10, 50):
        ours, theirs = (
            bench.anonymize(housing, f"-B {size} --mode strict"),
            bench.peer("mdav", housing, size),
        )
        rows.append(("California housing", size, theirs.loss, ours.loss))
    options = "-B 5 --columns age,hours-per-week,education,occupation --strata sex --keep income"
    ours = bench.anonymize(bench.public("adult.csv"), options)
    theirs_loss = (
        ours.loss * _mdav_cost_on_adult(pd.read_csv(bench.public("adult.csv")), 5) / ours.cost
    )
    rows.append(("Adult, two numbers and two categories, by sex", 5, theirs_loss, ours.loss))
    measured = f"{ours.loss:.3g}% against {theirs_loss:.3g}%"
    bench.goal("Adult, with categories", "Less loss than MDAV", measured, ours.loss < theirs_loss)
    cells = [[name, str(size), f"{a:.4g}", f"{b:.4g}", f"{b / a:.2f}"] for name, size, a, b in rows]
    bench.detail("Other real tables", ["Table", "B", "MDAV", "`strict`", "Share"], cells)


def _mdav_cost_on_adult(frame: pd.DataFrame, size: int) -> float:
    """As in weaklb, a mismatch costs 2, and a group publishes its most frequent category."""
    numbers, categories = (
        standardized(frame[["age", "hours-per-week"]]),
        ["education", "occupation"],
    )
    points = np.column_stack([numbers, pd.get_dummies(frame[categories], dtype=float)])
    groups = np.empty(len(frame), np.int64)
    for number, rows in enumerate(frame.groupby("sex").indices.values()):
        groups[rows] = number * len(frame) + mdav(points[rows], size)
    cost = (
        (numbers - pd.DataFrame(numbers).groupby(groups).transform("mean").to_numpy()) ** 2
    ).sum()
    for name in categories:
        cost += 2 * (len(frame) - pd.crosstab(groups, frame[name]).max(axis=1).sum())
    return float(cost)
