"""Loss, cost and proven ratios on public tables, against the best that is known for them."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.peers import mdav_cost, standardized
from benchmarks.results import Bench
from benchmarks.tables import write_graph_distances

_MODES = {"strict": "trial_strict", "2-weak": "trial_two_weak"}
_RECORD_MEDIANS = "--objective median --centers records"
_CASC = ("census", "tarragona", "eia")
_SAMPLE = Path(__file__).parent.parent / "sample_data" / "people.csv"
_KNOWN_COSTS = "Costs with k and no minimum size"


def known_losses(bench: Bench) -> None:
    for case in pd.read_csv(bench.public("known_losses.csv")).to_dict("records"):
        table, size = bench.public(f"{case['table']}.csv"), case["min_size"]
        cells = {"Table": case["table"], "B": size, "MDAV": f"{case['mdav']:.4g}"}
        for mode, reference in _MODES.items():
            run = bench.anonymize(table, f"-B {size} --mode {mode}")
            cells[f"Reference, {mode}"] = f"{case[reference]:.4g}"
            cells[f"`{mode}`"] = f"{run.loss:.4g}"
        bench.row("Information loss in percent", cells)


def at_thorough(bench: Bench) -> None:
    for name, size in (("census", 3), ("tarragona", 3), ("eia", 3), ("census", 10)):
        options = f"-B {size} --mode strict --effort thorough"
        run = bench.anonymize(bench.public(f"{name}.csv"), options)
        cells = {"Table": name, "B": size, "Loss in percent": f"{run.loss:.4f}"}
        bench.row("`strict` at `thorough`", cells | {"`ratio`": f"{run.report['ratio']:.3f}"})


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
    bench.figure(_KNOWN_COSTS, f"{len(known)} instances, against the best known", measured)
    work = f"The {len(thorough)} pmed instances, `thorough`"
    bench.figure(_KNOWN_COSTS, work, f"{sum(thorough)} optimal")


def certificates(bench: Bench) -> None:
    tables = {name: bench.public(f"{name}.csv") for name in _CASC}
    tables["the sample's complete rows"] = sample = bench.scratch / "sample.csv"
    pd.read_csv(_SAMPLE).select_dtypes("number").dropna().to_csv(sample, index=False)
    for name, table in tables.items():
        cells = {"Table": name}
        for size in (3, 4, 5, 7, 10):
            runs = (bench.anonymize(table, f"-B {size} --mode {mode}") for mode in _MODES)
            cells[f"B = {size}"] = ", ".join(f"{run.report['ratio']:.3f}" for run in runs)
        bench.row("Proven ratios in `strict` and `2-weak`", cells)
    ratios = [
        bench.anonymize(tables[name], f"-B {size} {_RECORD_MEDIANS}").report["ratio"]
        for name in _CASC
        for size in (3, 5, 10)
    ]
    work = "Census, Tarragona and EIA, B = 3, 5, 10, records and median"
    bench.figure("Other proven ratios", work, f"{min(ratios):.3f} to {max(ratios):.3f}")


def other_tables(bench: Bench) -> None:
    def add(name: str, table: Path, size: int, options: str, theirs: float) -> None:
        ours = bench.anonymize(table, f"-B {size} --mode strict {options}")
        cells = {"Table": name, "B": size, "MDAV": f"{ours.loss * theirs / ours.cost:.4g}"}
        cells |= {"`strict`": f"{ours.loss:.4g}", "Share": f"{ours.cost / theirs:.2f}"}
        bench.row("Loss in percent on other real tables", cells)

    housing, adult = bench.public("california_housing.csv"), bench.public("adult.csv")
    for size in (3, 10, 50):
        theirs = mdav_cost(pd.read_csv(housing).select_dtypes("number"), size)
        add("California housing", housing, size, "", theirs)
    frame, columns = pd.read_csv(adult), ["age", "hours-per-week", "education", "occupation"]
    points, strata = standardized(frame[columns]), frame.groupby("sex").indices.values()
    theirs = sum(mdav_cost(frame[columns].iloc[rows], 5, points[rows]) for rows in strata)
    options = f"--columns {','.join(columns)} --strata sex"
    add("Adult, two numbers and two categories, by sex", adult, 5, options, theirs)
