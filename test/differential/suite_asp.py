"""The exported answer-set programs, run in clingo, against the interpreter."""

import subprocess

from extension import Extension
from hard_cases import generate
from server import Failure
from tally import verdict_name

SECONDS_TO_SOLVE = 30


def is_satisfiable(program):
    try:
        solver = subprocess.run(["clingo", "--quiet", "--warn=none"], input=program, text=True,
                                capture_output=True, timeout=SECONDS_TO_SOLVE, check=False)
    except subprocess.TimeoutExpired:
        raise Failure("clingo timed out") from None
    outcome = {"SATISFIABLE", "UNSATISFIABLE"}.intersection(solver.stdout.split())
    if not outcome:
        raise Failure("clingo refused the program", solver.stderr.strip().split("\n")[0])
    return outcome == {"SATISFIABLE"}


def run(server, seed, tally):
    oracle, cases = generate(seed)
    scenario = oracle.model.scenario()
    with server.loaded(scenario, "untyped"):
        for case in cases:
            if case.variant == "undecidable" or case.stable is None:
                continue
            extension = Extension(server, scenario, case.query.sql())
            tally.count("cases", case.variant, case.kind)
            with tally.test(seed, extension.query):
                stable = not is_satisfiable(extension.explain("asp"))
                if stable != case.stable:
                    raise Failure(f"WRONG {verdict_name(stable)}", f"{case.variant}, {case.kind}")
