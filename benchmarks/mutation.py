"""A seeded sample of small changes to `monitor/analyzers`: does any that the tests let through move a reported figure?

    python benchmarks/mutation.py --seed 2 --count 70
    python benchmarks/mutation.py --seed 2 --only 14 31    those mutants of that sample again

Each is made in a temporary copy, and meets `tests/analyzers` and then a few of the engine's tests. One that passes both
analyzes some simulated stations. It exits with 1 if a figure then moves by more than its tolerance. It needs `fork`.
"""

import argparse
import ast
import multiprocessing
import os
import random
import resource
import shutil
import sys
import tempfile
from collections import Counter
from collections.abc import Callable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pytest

ROOT = Path(__file__).resolve().parent.parent
ANALYZERS = Path("monitor/analyzers")
LEFT_OUT = ANALYZERS / "catchment"  # it works on finished results, so it could move none of the figures measured here
ENGINE_TESTS = ["tests/engine/test_flow.py", "-k", "test_flow_is_close and (drywell or vfd)"]
STATIONS, DAYS = ("usual", "drywell", "vfd", "meter", "level-only", "minute-poll"), 0.3
CPU_LIMIT = 40  # seconds for one stage, after which a mutant is taken to loop for ever

# How far a figure may move on average at a station: as a share of its mean, and in its own unit
TOLERANCES = {
    "flow_m3s": (0.01, 0),
    "flow_uncertainty_m3s": (0.25, 0),
    "inflow_m3s": (0.025, 0),
    "inflow_uncertainty_m3s": (0.25, 0),
    "volume_m3": (0.012, 0),
    "head_m": (0, 0.4),
    "wire_to_water_efficiency": (0, 0.015),
    "pump_efficiency": (0, 0.025),
    "npsha_min_m": (0, 0.25),
    "npshr_m": (0, 0.25),
    "time_to_overflow_s": (0.1, 0),
    "time_to_overflow_stopped_s": (0.1, 0),
}
MOST_LOST = 0.05  # share of a figure's values that may turn unknown, or known

NAMED = {
    "time to overflow times 10": ("condition/outlook.py", "divide(room, rate)", "10 * divide(room, rate)"),
    "NPSHr with the speed, not its square": ("plant/pump.py", "self._npshr), speed)", "self._npshr), speed**0.5)"),
    "power with the square, not the cube": ("measure/motors.py", "(power, 1 / speed)", "(power, speed ** (-2 / 3))"),
}
OPPOSITES = {
    ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.USub: ast.UAdd,
    ast.Lt: ast.GtE, ast.LtE: ast.Gt, ast.Gt: ast.LtE, ast.GtE: ast.Lt, ast.Eq: ast.NotEq, ast.NotEq: ast.Eq,
}  # fmt: skip

Figures = dict[tuple[str, str], dict[tuple[float, str | None], float]]  # by station and name, then quarter and pump


class Mutant(NamedTuple):
    path: Path
    source: str
    label: str


def sites(node: ast.AST) -> Iterator[ast.AST]:
    """What can be changed. Texts, indices and axes are left out: a change there is no slip in an equation."""
    if isinstance(node, ast.JoinedStr) or (isinstance(node, ast.keyword) and node.arg == "axis"):
        return
    if isinstance(node, ast.BinOp | ast.AugAssign | ast.UnaryOp):
        if type(node.op) in OPPOSITES or isinstance(node.op, ast.Pow):
            yield node
    elif (isinstance(node, ast.Compare) and type(node.ops[0]) in OPPOSITES) or (
        isinstance(node, ast.Constant) and type(node.value) in (int, float) and node.value
    ):
        yield node
    for child in [node.value] if isinstance(node, ast.Subscript) else ast.iter_child_nodes(node):
        yield from sites(child)


def mutate(path: Path, place: int) -> Mutant:
    tree = ast.parse(path.read_text())
    node: Any = list(sites(tree))[place]
    before = ast.unparse(node)
    if isinstance(node, ast.Constant):
        node.value *= 10
    elif isinstance(node, ast.Compare):
        node.ops[0] = OPPOSITES[type(node.ops[0])]()
    elif isinstance(node.op, ast.Pow):
        node.right = ast.BinOp(node.right, ast.Add(), ast.Constant(1))
    else:
        node.op = OPPOSITES[type(node.op)]()
    where = f"{path.relative_to(ANALYZERS)}:{node.lineno}"
    return Mutant(path, ast.unparse(tree), f"{where}  {before[:60]}  →  {ast.unparse(node)[:60]}")


def sample(seed: int, count: int) -> tuple[list[Mutant], int]:
    """The named mutants and then the sample, and the number of mutants that it is drawn from."""
    mutants = []
    for label, (name, old, new) in NAMED.items():
        source = (ANALYZERS / name).read_text()
        if source.count(old) != 1:
            sys.exit(f"{name} no longer has {old!r} once, so the mutant {label!r} must be written again.")
        mutants.append(Mutant(ANALYZERS / name, source.replace(old, new), label))
    paths = sorted(path for path in ANALYZERS.rglob("*.py") if LEFT_OUT not in path.parents)
    places = [(path, at) for path in paths for at, _ in enumerate(sites(ast.parse(path.read_text())))]
    random.Random(seed).shuffle(places)
    return mutants + [mutate(*place) for place in places[:count]], len(places)


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """What it returns in a fork, which imports the analyzers afresh. None if it fails or never ends."""

    def run() -> None:
        resource.setrlimit(resource.RLIMIT_CPU, (CPU_LIMIT, CPU_LIMIT))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with Path(os.devnull).open("w") as silence:
            os.dup2(silence.fileno(), 1)
            os.dup2(silence.fileno(), 2)
        sender.send(work(*arguments))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    sender.close()
    try:
        return receiver.recv()
    except EOFError:
        return None
    finally:
        child.join()


def passes(arguments: list[str]) -> bool:
    return pytest.main(["-x", "-p", "no:cacheprovider", "--tb=no", "--assert=plain", *arguments]) == 0


def unit_tests(path: Path) -> list[str]:
    """Those of its own package first, as they are the likeliest to fail, and the slow ones of all the stages last."""
    own = Path("tests/analyzers", path.relative_to(ANALYZERS).parts[0])
    tests = sorted(Path("tests/analyzers").rglob("test_*.py"))
    return list(map(str, sorted(tests, key=lambda test: (own not in test.parents, test.name == "test_pipeline.py"))))


def figures(stations: dict[str, Any]) -> Figures:
    found: Figures = {(kind, name): {} for kind in stations for name in TOLERANCES}
    for kind, (station, batch, _) in stations.items():
        for interval in import_module("monitor.engine").analyze(station, [batch]).intervals:
            for pump, part in [("", interval), *((period.pump, period) for period in interval.pumps)]:
                for name in TOLERANCES:
                    if (value := getattr(part, name, None)) is not None:
                        found[kind, name][interval.start, pump] = value
    return found


def moved(before: Figures, after: Figures | None) -> list[str]:
    if after is None:
        return ["the analysis fails"]
    found = []
    for (kind, name), old in before.items():
        new, (share, amount) = after[kind, name], TOLERANCES[name]
        pairs = np.array([(old[key], new[key]) for key in old.keys() & new.keys()])
        if len(old.keys() ^ new.keys()) > MOST_LOST * len(old):
            found.append(f"{name} of {kind} comes or goes")
        elif len(pairs):
            change, size = np.abs(pairs[:, 1] - pairs[:, 0]).mean(), np.abs(pairs[:, 0]).mean()
            if change > share * size + amount:
                found.append(f"{name} of {kind} by {change / size:.1%}")
    return found


def judge(mutant: Mutant, stations: dict[str, Any], before: Figures) -> tuple[str, list[str]]:
    original = mutant.path.read_text()
    for compiled in mutant.path.parent.glob(f"__pycache__/{mutant.path.stem}.*"):
        compiled.unlink()
    mutant.path.write_text(mutant.source)
    try:
        if not apart(passes, unit_tests(mutant.path)):
            return "caught by the analyzers' tests", []
        if not apart(passes, ENGINE_TESTS):
            return "caught by the engine's tests", []
        changes = moved(before, apart(figures, stations))
        return "SURVIVES AND MOVES A FIGURE" if changes else "survives and moves no figure", changes
    finally:
        mutant.path.write_text(original)


def run(seed: int, count: int, only: list[int] | None) -> int:
    for slow_to_import in ("scipy.linalg", "scipy.signal", "scipy.stats"):
        import_module(slow_to_import)
    simulator = import_module("monitor.simulator")
    assert "monitor.analyzers" not in sys.modules
    stations = {kind: simulator.simulate(simulator.draw_station(kind, 1, days=DAYS)) for kind in STATIONS}
    before = apart(figures, stations)
    if not (before and apart(passes, ["tests/analyzers"]) and apart(passes, ENGINE_TESTS)):
        sys.exit("The tests or the analysis fail before any change is made.")
    sys.dont_write_bytecode = True  # or a mutant's could be taken for the original's
    mutants, places = sample(seed, max(only) if only else count)
    fates: Counter[str] = Counter()
    for number, mutant in enumerate(mutants, 1 - len(NAMED)):
        if only is None or number in only:
            fate, changes = judge(mutant, stations, before)
            fates[fate] += 1
            print(
                f"{number if number > 0 else '':>3}  {fate}: {mutant.label}", *changes[:3], sep="\n       ", flush=True
            )
    print(f"\n{fates.total()} of {places} mutants, with seed {seed}, in {sum(os.times()[:4]):.0f} s of CPU")
    for fate, number in fates.most_common():
        print(f"{number:>3}  {fate}")
    return int("SURVIVES AND MOVES A FIGURE" in fates)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=70, help="mutants in the sample, beside the three named ones")
    parser.add_argument("--only", type=int, nargs="+", help="their numbers in the sample")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        for part in ("monitor", "tests"):
            shutil.copytree(ROOT / part, Path(folder, part), ignore=shutil.ignore_patterns("node", "__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", folder)
        os.chdir(folder)
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"], sys.dont_write_bytecode = "1", False
        sys.path.insert(0, folder)
        return run(options.seed, options.count, options.only)


if __name__ == "__main__":
    sys.exit(main())
