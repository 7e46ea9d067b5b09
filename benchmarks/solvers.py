"""The solver library beside SPORCO, on one thread each."""

import json
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_args

import click
import numpy as np

from benchmarks.data import data_command
from benchmarks.markdown import print_heading, print_row
from benchmarks.timing import CSC_COMMAND, run_process, runs_option
from csccodec import sparse
from csccodec.core.extras import import_extra
from csccodec.media import find_pictures
from csccodec.sparse.learning import FilterMethod
from csccodec.training.banks import PictureDetail

INFERENCE_BETA, LEARNING_BETA = 0.05, 0.1
COLUMNS = "iterations", "objective", "processor time", "wall time", "peak memory"

# SPORCO's fastest settings in a search on training pictures.
SPORCO_INFERENCE = {"rho": 3.0, "AutoRho": {"Enabled": False}, "HighMemSolve": True}
SPORCO_LEARNING: dict[str, Any] = {"CBPDN": {"rho": 3.5, "HighMemSolve": True}, "CCMOD": {"L": 300.0}}


def run(
    name: str, signals: np.ndarray, filters: np.ndarray, runs: int = 1, **settings: Any
) -> dict[str, Any]:
    """The fastest of `runs` runs of a function in `solver_runs`."""
    outcomes = []
    with TemporaryDirectory() as folder:
        np.savez(Path(folder, "inputs.npz"), signals=signals, filters=filters)
        for _ in range(runs):
            process = run_process(
                sys.executable, "-m", "benchmarks.solver_runs", name, folder, json.dumps(settings)
            )
            outcomes.append({**np.load(Path(folder, "outputs.npz")), "megabytes": process.peak_megabytes})
    return min(outcomes, key=lambda outcome: outcome["cpu"])


def print_outcome(label: str, outcome: dict[str, Any], *more: str) -> None:
    times = (f"{outcome[clock]:.2f} s" for clock in ("cpu", "wall"))
    print_row(
        label,
        outcome["iterations"],
        f"{outcome['objective']:.2f}",
        *times,
        f"{outcome['megabytes']:.0f} MB",
        *more,
    )


def print_lead(ours: dict[str, Any], theirs: list[dict[str, Any]]) -> None:
    seconds, megabytes = (min(each[key] for each in theirs) for key in ("cpu", "megabytes"))
    speed, share = seconds / ours["cpu"], ours["megabytes"] / megabytes
    click.echo(f"\ncsc's ADMM is {speed:.1f}× as fast as SPORCO at its best, in {share:.0%} of the memory.")


def detail(folder: Path, count: int, crop: int = 512) -> np.ndarray:
    paths = find_pictures([folder])
    if len(paths) < count:
        raise click.ClickException(f"{folder}: needs {count} pictures")
    return np.stack(list(PictureDetail(paths[:: len(paths) // count][:count], crop)))


def sporco_filters() -> np.ndarray:
    bank = import_extra("sporco.util", "this benchmark", "bench").convdicts()["G:8x8x32"]
    return np.moveaxis(bank, -1, 0).astype(np.float32)


def random_filters() -> np.ndarray:
    filters = np.random.default_rng(0).standard_normal((32, 8, 8), np.float32)
    return filters / np.linalg.norm(filters, axis=(1, 2), keepdims=True)


def inference(data: Path, runs: int) -> None:
    signals, filters = detail(data / "kodak", 1), sporco_filters()
    optimum = sparse.infer(signals[0], filters, INFERENCE_BETA, tolerance=1e-3).objective
    goal = 1.01 * optimum
    print_heading(f"inference; the optimum is {optimum:.2f}", *COLUMNS)
    rows: list[tuple[str, str, dict[str, Any]]] = [
        ("csc ADMM, to 1%", "csc_infer", {"goal": goal}),
        ("csc FISTA, to 1%", "csc_infer", {"goal": goal, "method": "fista"}),
        ("csc ADMM, until it stops by default", "csc_infer", {"goal": 0}),
        ("SPORCO with its defaults, to 1%", "sporco_infer", {"goal": goal}),
        ("SPORCO with a tuned ρ, to 1%", "sporco_infer", {"goal": goal, **SPORCO_INFERENCE}),
    ]
    outcomes = []
    for label, name, settings in rows:
        outcomes.append(run(name, signals, filters, runs, beta=INFERENCE_BETA, **settings))
        print_outcome(label, outcomes[-1])
    print_lead(outcomes[0], outcomes[-2:])


def learning(data: Path, iterations: int) -> None:
    import_extra("sporco", "this benchmark", "bench")
    signals, start = detail(data / "train" / "cid22", 10), random_filters()
    theirs = run("sporco_learn", signals, start, beta=LEARNING_BETA, iterations=iterations, **SPORCO_LEARNING)
    ours = run("csc_learn", signals, start, beta=LEARNING_BETA, goal=float(theirs["objective"]))
    print_heading("learning", *COLUMNS, "objective when coded afresh")
    for label, outcome in (("csc", ours), ("SPORCO", theirs)):
        afresh = sum(sparse.infer(signal, outcome["filters"], LEARNING_BETA).objective for signal in signals)
        print_outcome(label, outcome, f"{afresh:.2f}")
    print_lead(ours, [theirs])


def stochastic(data: Path) -> None:
    with TemporaryDirectory() as folder:
        paths = find_pictures([data / "train" / "cid22"])[:100]
        settings = "--kind", "filters", "--method", "stochastic", "--steps", str(len(paths)), "-j", "1"
        process = run_process(*CSC_COMMAND, "learn-basis", *paths, "-o", Path(folder, "bank"), *settings)
    print_heading("stochastic learning", "peak memory")
    print_row(f"one pass over {len(paths)} pictures", f"{process.peak_megabytes:.0f} MB")


def trace(solve: Callable[..., object], seconds: float, **settings: Any) -> np.ndarray:
    """Rows of processor time and objective, for that long."""
    start, rows = time.process_time(), []

    def record(line: sparse.Iteration) -> bool:
        rows.append((time.process_time() - start, line.objective))
        return rows[-1][0] > seconds

    solve(tolerance=0, iterations=10**6, callback=record, threads=1, **settings)
    return np.array(rows)


def methods(data: Path, plot: Path) -> None:
    """Objective against time, for each method."""
    figure = import_extra("matplotlib.figure", "this benchmark", "bench").Figure(
        (9, 3.4), layout="constrained"
    )
    left, right = figure.subplots(1, 2)
    signals, filters = detail(data / "train" / "cid22", 10, crop=128), random_filters()
    learn = partial(sparse.learn, signals, 32, 8, LEARNING_BETA, initial=filters)
    curves = {
        method: trace(learn, 10, method=method) for method in get_args(FilterMethod) if method != "stochastic"
    }
    # The stochastic method only estimates its objective, so each point is a run, then coded off the clock.
    points = []
    for visits in (5, 20, 60):
        start = time.process_time()
        filters = learn(method="stochastic", iterations=visits, threads=1).filters
        seconds = time.process_time() - start
        points.append(
            (seconds, sum(sparse.infer(each, filters, LEARNING_BETA).objective for each in signals))
        )
    curves["stochastic"] = np.array(points)
    least = min(curve[:, 1].min() for curve in curves.values())
    for method, curve in curves.items():
        right.plot(*curve.T, marker="o" if method == "stochastic" else "", label=method)
    right.set(
        title="Learning from 10 pictures of 128×128", ylabel="objective", ylim=(0.98 * least, 1.3 * least)
    )

    infer = partial(sparse.infer, detail(data / "kodak", 1, crop=256)[0], filters, INFERENCE_BETA)
    optimum = infer(tolerance=1e-4).objective
    for label, settings in (
        ("admm", {}),
        ("admm, rising ρ", {"schedule": "rising"}),
        ("fista", {"method": "fista"}),
    ):
        seconds, objectives = trace(infer, 3, **settings).T
        left.semilogy(seconds, objectives / optimum - 1, label=label)
    left.set(title="Inference on a picture of 256×256", ylabel="objective / optimum − 1", ylim=(1e-4, 1))
    for axes in (left, right):
        axes.set_xlabel("processor seconds")
        axes.legend(frameon=False)
    figure.savefig(plot, dpi=90)
    click.echo(f"\nwrote {plot}")


@data_command
@click.option("--only", type=click.Choice(["inference", "learning", "stochastic", "methods"]), multiple=True)
@click.option("--iterations", type=click.IntRange(2), default=20, help="How long SPORCO learns.")
@click.option(
    "--plot", type=click.Path(dir_okay=False, path_type=Path), default="docs/images/solver-methods.png"
)
@runs_option(2)
def main(data: Path, only: tuple[str, ...], iterations: int, plot: Path, runs: int) -> None:
    """The pictures are from DATA/kodak and DATA/train/cid22."""
    parts: dict[str, Callable[[], None]] = {
        "inference": lambda: inference(data, runs),
        "learning": lambda: learning(data, iterations),
        "stochastic": lambda: stochastic(data),
        "methods": lambda: methods(data, plot),
    }
    for name in only or parts:
        parts[name]()


if __name__ == "__main__":
    main()
