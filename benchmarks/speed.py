"""Speed, memory and certificates on generated tables."""

from benchmarks.results import Bench
from benchmarks.runs import GIB, Run
from benchmarks.tables import write_noise


def certificates_with_k(bench: Bench) -> None:
    for name, options, allowed in (
        ("free means", "", 2.2),
        ("records and means", "--centers records", 1.05),
        ("records and median", "--centers records --objective median", 1.05),
    ):
        ratio = bench.anonymize(bench.clumps(20_000), f"-B 5 -k 50 {options}").report["ratio"]
        work = f"Ratio on 20,000 x 8, `-B 5 -k 50`, {name}"
        bench.goal(work, f"At most {allowed}", f"{ratio:.3f}", ratio <= allowed)


def against_mdav_quickly(bench: Bench) -> None:
    _against_mdav(bench, 300_000, 1.5, 3.5)


def against_mdav(bench: Bench) -> None:
    _against_mdav(bench, 1_000_000, 6, 15)


def _against_mdav(bench: Bench, rows: int, normal_speed: float, fast_speed: float) -> None:
    table = bench.clumps(rows)
    theirs = bench.peer("mdav", table, 5)
    for effort, speed, share in (("normal", normal_speed, 0.85), ("fast", fast_speed, 1)):
        ours = bench.anonymize(table, f"-B 5 --effort {effort}")
        bench.goal(
            f"{rows:,} x 8, `-B 5`, `{effort}`",
            f"{speed:g} times as fast as MDAV, with at most {share:g} of its loss",
            f"{_times(theirs, ours)}, {ours.loss / theirs.loss:.3f} of its loss",
            theirs.seconds >= speed * ours.seconds and ours.loss <= share * theirs.loss,
        )


def other_shapes(bench: Bench) -> None:
    """Where the margins over MDAV shrink: larger clusters, and columns with nothing in common."""
    noise, rows = bench.scratch / "noise.parquet", []
    write_noise(noise, 100_000, 20)
    bench.anonymize(noise, "-B 5 --effort none")  # Compiles what only wide tables need.
    cases = [("1,000,000 x 8", bench.clumps(10**6), size) for size in (10, 20, 50)]
    for name, table, size in [*cases, ("100,000 x 20, independent", noise, 5)]:
        theirs = bench.peer("mdav", table, size)
        for effort in ("normal", "fast"):
            ours = bench.anonymize(table, f"-B {size} --effort {effort}")
            shares = f"{ours.loss / theirs.loss:.3f}", _times(theirs, ours)
            rows.append([name, str(size), f"`{effort}`", *shares, f"{ours.report['ratio']:.2f}"])
    header = ["Table", "B", "Effort", "Share of MDAV's loss", "As fast as MDAV", "`ratio`"]
    bench.detail("Other sizes and shapes", header, rows)


def against_constrained_k_means(bench: Bench) -> None:
    table, options = bench.clumps(50_000), "-B 700 -k 50 --mode strict"
    ours, theirs = (
        bench.anonymize(table, options),
        bench.peer("k-means-constrained", table, 700, 50),
    )
    bench.goal(
        f"50,000 x 8, `{options}`",
        "10 times as fast as k-means-constrained, at no higher cost",
        f"{_times(theirs, ours)}, {ours.cost / theirs.cost:.3f} of its cost",
        theirs.seconds >= 10 * ours.seconds and ours.cost <= theirs.cost,
    )


def against_faster_pam(bench: Bench) -> None:
    table, options = bench.clumps(30_000), "-B 1 -k 100 --centers records --objective median"
    ours, theirs = bench.anonymize(table, options), bench.peer("fasterpam", table, 100)
    memory = f"{ours.peak_bytes / GIB:.2f} GiB against {theirs.peak_bytes / GIB:.1f}"
    is_lean = ours.cost <= 1.001 * theirs.cost and ours.peak_bytes < GIB
    bench.goal(
        "30,000 x 8, `-B 1 -k 100`, records and median",
        "3 times as fast as FasterPAM, within 0.1% of its cost, under 1 GiB",
        f"{_times(theirs, ours)}, {ours.cost / theirs.cost:.4f} of its cost, {memory}",
        theirs.seconds >= 3 * ours.seconds and is_lean,
    )


def growth(bench: Bench) -> None:
    for options in ("-B 5 --effort fast", "-B 10000 -k 100 --effort fast"):
        small, large = (bench.anonymize(bench.clumps(rows, 4), options) for rows in (10**6, 10**7))
        bench.goal(
            f"10,000,000 x 4, `{options}`",
            "At most 13 times as long as 1,000,000, in 6 GiB",
            f"{_times(large, small)}, {large.peak_bytes / GIB:.1f} GiB",
            large.seconds <= 13 * small.seconds and large.peak_bytes <= 6 * GIB,
        )


def _times(slower: Run, faster: Run) -> str:
    ratio = slower.seconds / faster.seconds
    return f"{ratio:.1f} times ({faster.seconds:.1f} s and {slower.seconds:.0f} s)"
