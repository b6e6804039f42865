"""Plant one-token faults in the numerical code, and see which the tests notice.

Run ``python -m benchmarks.faults COUNT SEED``. Each fault is made in a copy of the
project, without ../shared, and meets the test files that execute its line. A fault that
passes is printed for a reader to judge: many change no result.
"""

import ast
import os
import random
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from coverage import CoverageData
from joblib import Parallel, delayed

PROJECT = Path(__file__).resolve().parents[1]
NUMERICAL = (
    "_fitting _inputs components distance inference multivariate scaling "
    "metrics.py model_selection"
)
OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.Pow: ast.Mult,
    ast.BitAnd: ast.BitOr,
    ast.BitOr: ast.BitAnd,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.USub: ast.UAdd,
    ast.Lt: ast.Gt,
    ast.Gt: ast.Lt,
    ast.LtE: ast.GtE,
    ast.GtE: ast.LtE,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
}
PAIRS = "min max, minimum maximum, fmin fmax, argmin argmax, any all, sum mean"
NAMES = {
    a: b for pair in PAIRS.split(",") for a, b in (pair.split(), pair.split()[::-1])
}
#: A fault can make a loop endless; no sound run of the tests takes this many seconds.
TIMEOUT = 600


@dataclass(frozen=True)
class Fault:
    """The change of the `index`-th node in `places` of a file."""

    path: str
    index: int
    line: int


def places(node):
    """Yield the nodes that can be changed, outside messages and annotations."""
    if isinstance(node, ast.Raise | ast.JoinedStr | ast.arguments | ast.Assert):
        return
    if change(node, apply=False):
        yield node
    for field, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST) and field not in ("annotation", "returns"):
                yield from places(child)


def change(node, apply=True):
    """Change one token of `node`; return whether it has one to change."""
    if type(getattr(node, "op", None)) in OPERATORS:
        field, new = "op", OPERATORS[type(node.op)]()
    elif isinstance(node, ast.Compare) and type(node.ops[0]) in OPERATORS:
        field, new = "ops", [OPERATORS[type(node.ops[0])](), *node.ops[1:]]
    elif isinstance(node, ast.Attribute) and node.attr in NAMES:
        field, new = "attr", NAMES[node.attr]
    elif isinstance(node, ast.Name) and node.id in NAMES:
        field, new = "id", NAMES[node.id]
    elif isinstance(node, ast.Constant) and type(node.value) in (int, float):
        field, new = "value", node.value + 1
    else:
        return False
    if apply:
        setattr(node, field, new)
    return True


def all_faults(project):
    for part in NUMERICAL.split():
        top = project / "sklearn_alsos" / part
        for path in sorted(top.rglob("*.py")) if top.is_dir() else [top]:
            name = str(path.relative_to(project))
            for index, node in enumerate(places(ast.parse(path.read_text()))):
                yield Fault(name, index, node.lineno)


def copy_of(project, scratch):
    target = Path(scratch) / "project"
    shutil.copytree(project, target, ignore=shutil.ignore_patterns(".*", "build"))
    return target


def pytest(project, *arguments):
    """Return the output of a run that failed, or None."""
    command = [sys.executable, "-m", "pytest", "-q", "--tb=no", *arguments]
    environment = {**os.environ, "PYTHONPATH": str(project), "OMP_NUM_THREADS": "1"}
    try:
        run = subprocess.run(
            command, cwd=project, env=environment, capture_output=True, timeout=TIMEOUT
        )
    except subprocess.TimeoutExpired:
        return "timeout"
    return run.stdout.decode() if run.returncode else None


def test_files(project, fault, coverage):
    """Return the files that execute the line, the likeliest to notice first."""
    by_line = coverage.contexts_by_lineno(str(project / fault.path))
    tests = set(filter(None, by_line.get(fault.line, [])))
    # A constant is set on import, so any test of its file may depend on it.
    tests = tests or {test for tests in by_line.values() for test in tests if test}
    counts = Counter(test.partition("::")[0] for test in tests)
    folder = Path(fault.path).parts[1].strip("_").removesuffix(".py")
    return sorted(counts, key=lambda name: (folder not in name, -counts[name]))


def trial(project, fault, files):
    """Return whether the fault was caught, and what it was."""
    with tempfile.TemporaryDirectory() as scratch:
        project = copy_of(project, scratch)
        tree = ast.parse((project / fault.path).read_text())
        node = list(places(tree))[fault.index]
        before = ast.unparse(node)
        change(node)
        (project / fault.path).write_text(ast.unparse(tree))
        caught = pytest(project, "-x", *files) is not None
    return caught, f"{fault.path}:{fault.line}: {before} -> {ast.unparse(node)}"


def main(count, seed):
    with tempfile.TemporaryDirectory() as scratch:
        project = copy_of(PROJECT, scratch)
        if failure := pytest(project, "tests", "-n2", "--cov", "--cov-context=test"):
            sys.exit(f"The tests fail without any fault:\n{failure}")
        coverage = CoverageData(str(project / ".coverage"))
        coverage.read()
        faults = random.Random(seed).sample(list(all_faults(project)), count)
        results = Parallel(2, prefer="threads", return_as="generator_unordered")(
            delayed(trial)(project, fault, files)
            for fault, files in [(f, test_files(project, f, coverage)) for f in faults]
        )
        n_caught = 0
        for caught, text in results:
            print("caught" if caught else "PASSED", text, flush=True)
            n_caught += caught
    print(f"{n_caught} of {count} faults were caught.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
