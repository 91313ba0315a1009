"""What ranges, trees, weights and t-closeness cost, in information and in time."""

import numpy as np
import pandas as pd

from benchmarks.peers import standardized
from benchmarks.results import Bench
from benchmarks.textbook import by_slices, mondrian

_TITLE = "Columns, weights and rules"
_ADULT_CATEGORIES = "workclass,education,marital-status,race,sex,native-country"
_ADULT_MIXED = f"age,hours-per-week,capital-gain,occupation,{_ADULT_CATEGORIES}"


def ranges(bench: Bench) -> None:
    table = bench.public("census.csv")
    points = standardized(pd.read_csv(table))
    points /= np.ptp(points, axis=0)
    clusters = mondrian(points, np.arange(len(points)), 5)
    theirs = sum(np.ptp(points[rows], axis=0).mean() * len(rows) for rows in clusters) / len(points)
    report = bench.anonymize(table, "-B 5 --mode strict --scale range --ranges").report
    ours = np.mean([own["range_width"] for own in report["utility"]["columns"].values()])
    work = "Census, `-B 5 --ranges --scale range`: mean width as a share of the span"
    bench.figure(_TITLE, work, f"{ours:.3f}; Mondrian {theirs:.3f}")


def categories(bench: Bench) -> None:
    table, tree = bench.public("adult.csv"), bench.scratch / "tree.csv"
    options = f"-B 5 --columns {_ADULT_CATEGORIES} --categories common --mode strict"
    report = bench.anonymize(table, options).report
    shares = sum(own["changed"] for own in report["utility"]["columns"].values())
    lost = round(shares * report["input"]["rows"])
    work = "Adult, six categories, `-B 5 --categories common`"
    bench.figure(_TITLE, work, f"{lost:,} of {6 * report['input']['rows']:,} cells lost")

    # The table's own years of schooling give a tree of three levels.
    years = pd.read_csv(table).groupby("education")["education-num"].first()
    tree.write_text("".join(f"{name};{n // 3}a;{n // 9}b;*\n" for name, n in years.items()))
    plain, with_tree = (
        bench.anonymize(table, f"-B 5 --columns {_ADULT_MIXED} {extra}")
        for extra in ("", f"--hierarchy education={tree}")
    )
    times = with_tree.seconds / plain.seconds
    work = "Adult, ten mixed columns, one with a hierarchy"
    bench.figure(_TITLE, work, f"{times:.2f} times as long as with plain categories")


def closeness(bench: Bench) -> None:
    table = bench.public("census.csv")
    frame = pd.read_csv(table)
    for name in ("FEDTAX", "INTVAL"):
        points = standardized(frame.drop(columns=name))
        for most in (0.1, 0.05):
            clusters = by_slices(points, frame[name].to_numpy(float), 5, most)
            theirs = sum(points[rows].var(axis=0).sum() * len(rows) for rows in clusters)
            options = f"-B 5 --mode strict --sensitive {name} --t-closeness {most}"
            share = bench.anonymize(table, options).cost / theirs
            work = f"Census, `-B 5`, t = {most} for {name}"
            bench.figure(_TITLE, work, f"{share:.2f} of the loss by slices")


def rules_at_scale(bench: Bench) -> None:
    frame, table = pd.read_parquet(bench.clumps(10**6)), bench.scratch / "survey.parquet"
    random, plain = np.random.default_rng(0), f"-B 5 --columns {','.join(frame)}"
    pay = 100 * (frame["x0"] + random.normal(0, frame["x0"].std(), len(frame)))
    weights, noise = random.lognormal(0, 0.7, len(frame)), random.permutation(pay.round())
    frame.assign(w=weights, pay=pay.round(), noise=noise).to_parquet(table)
    seconds = bench.anonymize(table, plain).seconds
    for work, options in (
        ("with weights", "--weight-column w"),
        ("t = 0.2 for an unrelated number", "--sensitive noise --t-closeness 0.2"),
        ("t = 0.2 for a number that follows a column", "--sensitive pay --t-closeness 0.2"),
    ):
        times = bench.anonymize(table, f"{plain} {options}").seconds / seconds
        bench.figure(_TITLE, f"1,000,000 x 8, {work}", f"{times:.2f} times as long as without")
