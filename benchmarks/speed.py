"""Speed and memory beside other tools, on generated tables."""

from pathlib import Path

from benchmarks.results import Bench
from benchmarks.runs import GIB, Run
from benchmarks.tables import write_noise, write_survey

_OTHER_PEERS, _SCALE = "Beside other tools", "At scale"


def against_mdav(bench: Bench) -> None:
    for size in (5, 20, 50, 200):
        _against_mdav(bench, "1,000,000 x 8", bench.clumps(10**6), size)


def other_shapes(bench: Bench) -> None:
    noise, survey = bench.scratch / "noise.parquet", bench.scratch / "survey.parquet"
    write_noise(noise, 100_000, 20)
    _against_mdav(bench, "100,000 x 20, independent", noise, 5)
    columns = ",".join(write_survey(survey, 200_000))
    _against_mdav(bench, "200,000 x 7, survey", survey, 10, f"--columns {columns}")
    _against_mdav(bench, "100,000 x 8", bench.clumps(100_000), 5)


def _against_mdav(bench: Bench, name: str, table: Path, size: int, options: str = "") -> None:
    theirs = bench.peer("mdav", table, size)
    for effort in ("normal", "fast"):
        ours = bench.anonymize(table, f"-B {size} --effort {effort} {options}")
        cells = {
            "Table": name,
            "B": size,
            "Effort": f"`{effort}`",
            "Share of its loss": f"{ours.cost / theirs.cost:.3f}",
            "As fast": _times(theirs, ours),
            "`ratio`": f"{ours.report['ratio']:.2f}",
        }
        bench.row("Beside MDAV", cells)


def against_constrained_k_means(bench: Bench) -> None:
    table, options = bench.clumps(50_000), "-B 700 -k 50 --mode strict"
    ours = bench.anonymize(table, options)
    theirs = bench.peer("k-means-constrained", table, 700, 50)
    measured = f"{_times(theirs, ours)} as fast, {ours.cost / theirs.cost:.3f} of its cost"
    bench.figure(_OTHER_PEERS, f"k-means-constrained: 50,000 x 8, `{options}`", measured)


def against_faster_pam(bench: Bench) -> None:
    table, options = bench.clumps(30_000), "-B 1 -k 100 --centers records --objective median"
    ours, theirs = bench.anonymize(table, options), bench.peer("fasterpam", table, 100)
    bench.figure(
        _OTHER_PEERS,
        "FasterPAM: 30,000 x 8, `-B 1 -k 100`, records and median",
        f"{_times(theirs, ours)} as fast, {ours.cost / theirs.cost:.4f} of its cost, "
        f"{ours.peak_bytes / GIB:.2f} GiB against {theirs.peak_bytes / GIB:.1f}",
    )


def growth(bench: Bench) -> None:
    for options in ("-B 5 --effort fast", "-B 10000 -k 100 --effort fast"):
        small, large = (bench.anonymize(bench.clumps(rows, 4), options) for rows in (10**6, 10**7))
        measured = f"{_times(large, small)} as long as 1,000,000, {large.peak_bytes / GIB:.1f} GiB"
        bench.figure(_SCALE, f"10,000,000 x 4, `{options}`", measured)


def large_certificates(bench: Bench) -> None:
    for options in ("", "--centers records", "--centers records --objective median"):
        options = f"-B 5 -k 50 {options}".strip()
        ratio = bench.anonymize(bench.clumps(20_000), options).report["ratio"]
        bench.figure("Other proven ratios", f"20,000 x 8, `{options}`", f"{ratio:.3f}")
    ratio = bench.anonymize(bench.clumps(10**6), "-B 5 --effort thorough").report["ratio"]
    bench.figure("Other proven ratios", "1,000,000 x 8, `-B 5 --effort thorough`", f"{ratio:.3f}")


def _times(slower: Run, faster: Run) -> str:
    ratio = slower.seconds / faster.seconds
    return f"{ratio:.1f} times ({faster.seconds:.1f} s and {slower.seconds:.0f} s)"
