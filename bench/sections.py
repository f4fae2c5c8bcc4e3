"""The sections of the benchmark. Each loads its scenarios in turn and prints a table or two."""

import statistics
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Optional

import dashboards
import graphs
import periods
import running
import updates
import wide
from guard import measure_guard
from marking import time_marks
from output import VERDICTS, Output, figure, megabytes, ratio
from scenario import Check, Scenario
from server import Server, median, once
from statement import time_statement

SCALABLE: dict[str, Callable[[int], Scenario]] = {
    "meters": periods.meters,
    "timesheets": periods.timesheets,
    "choices": running.choices,
    "loops": running.loops,
    "guards": running.guards,
    "pumps": running.pumps,
    "batches": running.batches,
    "ledger": updates.ledger,
    "refunds": updates.refunds,
    "deliveries": dashboards.deliveries,
    "recalls": graphs.recalls,
    "offices": wide.offices,
    "counties": wide.counties,
    "zones": wide.zones,
}
FIXED_SIZE = {
    "chain": graphs.chain(depth=10_000),
    "radio-small": graphs.radio(needed=4, channels=3),
    "radio-short": graphs.radio(needed=5, channels=4),
    "radio-enough": graphs.radio(needed=5, channels=5),
}
SECONDS_FOR_CLINGO = 10


@dataclass(frozen=True)
class Bench:
    server: Server
    output: Output
    rows: int
    names: list[str]  # of the scenarios to measure

    def scenarios(self, *sizes: int) -> Iterator[tuple[int, Scenario]]:
        """Each scenario at each size, loaded until the next is asked for."""
        for name in self.names:
            for rows in [0] if name in FIXED_SIZE else sizes or [self.rows]:
                scenario = FIXED_SIZE[name] if name in FIXED_SIZE else SCALABLE[name](rows)
                with self.server.loaded(scenario):
                    yield rows, scenario

    def time_check(self, check: Check) -> tuple[float, str, str]:
        """Milliseconds, verdict and method. Asking for the method is the warm-up."""
        method = self.server.ask("mdbp_check", check, "method")[0][0]
        milliseconds, verdict = median(lambda: self.server.verdict(check), self.server.runs)
        self.output.expect(check, "mdbp_stable", verdict)
        return milliseconds, VERDICTS[verdict], method

    def time_by_hand(self, check: Check) -> Optional[float]:
        if check.by_hand is None:
            return None
        milliseconds, rows = self.server.time_baseline(check.by_hand)
        self.output.expect(check, "the hand-written SQL", rows[0][0])
        return milliseconds


def compare_checks(bench: Bench, title: str) -> None:
    bench.output.table(
        title, f"Milliseconds at {bench.rows:,} rows, where the title gives no size. The"
        " hand-written SQL reaches the same verdict for that one model.",
        ["Check", "Verdict", "Method"],
        ["Report", "By hand", "`mdbp_stable`", "÷ report", "÷ by hand"])
    for _, scenario in bench.scenarios():
        for check in scenario.checks:
            with bench.output.attempt(check.title), bench.server.prepared(check):
                report = bench.server.time_baseline(check.report).milliseconds
                by_hand = bench.time_by_hand(check)
                checking, verdict, method = bench.time_check(check)
                bench.output.row(check.title, verdict, method, figure(report), figure(by_hand),
                                 figure(checking), ratio(checking, report),
                                 ratio(checking, by_hand))


def checks(bench: Bench) -> None:
    compare_checks(bench, "Checks")


def updates_and_deletes(bench: Bench) -> None:
    compare_checks(bench, "Updates and deletes")


def shapes(bench: Bench) -> None:
    compare_checks(bench, "Shapes of model")


def statements(bench: Bench) -> None:
    bench.output.table(
        "As one statement", f"Milliseconds at {bench.rows:,} rows, for the output of"
        " `mdbp_explain(..., 'query')`. A dash means that it is refused.",
        ["Check", "Verdict"], ["`mdbp_stable`", "Statement", "÷ `mdbp_stable`"])
    for _, scenario in bench.scenarios():
        for check in scenario.checks:
            with bench.output.attempt(check.title):
                with bench.server.prepared(check):
                    checking, verdict, _ = bench.time_check(check)
                running_it = time_statement(bench.server, bench.output, check)
                bench.output.row(check.title, verdict, figure(checking), figure(running_it),
                                 ratio(running_it, checking) if running_it else "–")


def marks(bench: Bench) -> None:
    bench.output.table("Marking rows", f"Milliseconds at {bench.rows:,} rows.", ["Report"],
                       ["Rows", "Final", "Undecided", "Report", "With marks", "÷ report"])
    for _, scenario in bench.scenarios():
        for chart in scenario.charts:
            with bench.output.attempt(chart.title), bench.server.prepared(chart):
                report, marking, found = time_marks(bench.server, bench.output, chart)
                bench.output.row(chart.title, f"{len(found):,}", f"{found.count(True):,}",
                                 f"{found.count(None):,}", figure(report), figure(marking),
                                 ratio(marking, report))


def connections(bench: Bench) -> None:
    """At a small size, where the work on the data hides nothing."""
    for rows, scenario in bench.scenarios(1000):
        unchanged = [check for check in scenario.checks if check.change is None]
        time_first_calls(bench, rows, unchanged)
        watch_memory(bench, unchanged)


def time_first_calls(bench: Bench, rows: int, all_checks: list[Check]) -> None:
    bench.output.table("First and later calls", f"Milliseconds at {rows:,} rows. The first call"
                       " loads the library and fills the backend's caches.", ["Check"],
                       ["First call", "Later calls"])
    for check in all_checks:
        with bench.output.attempt(check.title):
            first_calls = []
            for _ in range(bench.server.runs):
                with bench.server.new_backend() as backend:
                    milliseconds, verdict = once(lambda: backend.verdict(check))
                bench.output.expect(check, "the first call", verdict)
                first_calls.append(milliseconds)
            bench.output.row(check.title, figure(statistics.median(first_calls)),
                             figure(bench.time_check(check)[0]))


def watch_memory(bench: Bench, all_checks: list[Check]) -> None:
    bench.output.table("Memory of one connection", "Megabytes, while it repeats those checks in"
                       " turn. Resident memory includes the shared buffers that it has touched.",
                       [], ["Checks", "Memory contexts", "Private", "Resident"])
    with bench.output.attempt("Repeated checks"), bench.server.new_backend() as backend:
        for count in range(1, 10_001):
            check = all_checks[count % len(all_checks)]
            bench.output.expect(check, "a repeated call", backend.verdict(check))
            if count in (100, 1000, 10_000):
                contexts = backend.value("SELECT sum(total_bytes) FROM pg_backend_memory_contexts")
                bench.output.row(f"{count:,}", megabytes(contexts // 1024),
                                 megabytes(backend.resident_kb("RssAnon")),
                                 megabytes(backend.resident_kb("VmRSS")))


def growth(bench: Bench) -> None:
    work_mem = int(bench.server.value("SELECT setting FROM pg_settings WHERE name = 'work_mem'"))
    bench.output.table(
        "Growth", "Times in milliseconds. Memory is the peak private memory of a new backend in"
        " megabytes, without its parallel workers.", ["Check"],
        ["Rows", "By hand", "`mdbp_stable`", "÷ by hand", "Memory by hand", "Memory",
         "÷ `work_mem`"])
    for rows, scenario in bench.scenarios(bench.rows, 3 * bench.rows, 10 * bench.rows):
        check = scenario.checks[0]
        with bench.output.attempt(f"{check.title}, {rows:,} rows"):
            by_hand, by_hand_peak, answer = time_with_peak(
                bench.server, lambda backend: backend.value(f"SET jit = off; {check.by_hand}"))
            checking, peak, verdict = time_with_peak(
                bench.server, lambda backend: backend.verdict(check))
            bench.output.expect(check, "the hand-written SQL", answer)
            bench.output.expect(check, "mdbp_stable", verdict)
            bench.output.row(check.title, f"{rows:,}", figure(by_hand), figure(checking),
                             ratio(checking, by_hand), megabytes(by_hand_peak), megabytes(peak),
                             ratio(peak, work_mem))


def time_with_peak(server: Server, decide: Callable[[Server], bool]) -> tuple[float, int, bool]:
    """Milliseconds, kilobytes and verdict. Sampling takes time, so it is done in the warm-up."""
    with server.new_backend() as backend:
        peak = backend.peak_private_kb(lambda: decide(backend))
        milliseconds, verdict = median(lambda: decide(backend), server.runs)
    return milliseconds, peak, verdict


def clingo_verdict(program: str) -> Optional[bool]:
    """An answer set is an execution that changes the report. None if time runs out."""
    try:
        solver = subprocess.run(["clingo", "--quiet", "--warn=none"], input=program, text=True,
                                capture_output=True, timeout=SECONDS_FOR_CLINGO, check=False)
    except subprocess.TimeoutExpired:
        return None
    outcomes = {"SATISFIABLE", "UNSATISFIABLE"}.intersection(solver.stdout.split())
    if not outcomes:
        raise RuntimeError(f"clingo refused the program: {solver.stderr}")
    return outcomes == {"UNSATISFIABLE"}


def peer(bench: Bench) -> None:
    server, output = bench.server, bench.output
    output.table("Beside clingo", "Milliseconds. clingo runs once on the output of"
                 f" `mdbp_explain(..., 'asp')`, for at most {SECONDS_FOR_CLINGO} seconds. The"
                 " export grounds and simplifies the program, so it does much of the work.",
                 ["Check"], ["Rows", "Program, kB", "Export", "clingo", "`mdbp_stable`",
                             "Both ÷ `mdbp_stable`"])
    for rows, scenario in bench.scenarios(*sorted({max(bench.rows // share, 1000)
                                                   for share in (100, 10)})):
        check = scenario.checks[0]
        with output.attempt(check.title):
            checking = bench.time_check(check)[0]
            export, program = server.time(lambda: server.value(
                "SELECT string_agg(line, E'\\n') FROM mdbp_explain(%s, 'asp', as_of => %s) line",
                check.report, check.as_of))
            solving, verdict = once(lambda: clingo_verdict(program))
            output.expect(replace(check, may_give_up=True), "clingo", verdict)
            over = "> " if verdict is None else ""
            output.row(check.title, figure(rows or None), figure(len(program) / 1024),
                       figure(export), over + figure(solving), figure(checking),
                       over + ratio(export + solving, checking))


SECTIONS: dict[str, tuple[Callable[[Bench], None], list[str]]] = {
    "checks": (checks, ["meters", "timesheets", "choices", "loops", "guards", "pumps", "batches",
                        "recalls", "radio-small", "radio-short", "radio-enough"]),
    "statements": (statements, ["meters", "timesheets", "choices", "loops", "guards", "pumps",
                                "batches", "recalls"]),
    "updates": (updates_and_deletes, ["ledger", "refunds", "deliveries"]),
    "marks": (marks, ["meters", "ledger", "refunds", "deliveries"]),
    "shapes": (shapes, ["offices", "counties", "chain", "zones"]),
    "connections": (connections, ["meters"]),
    "peer": (peer, ["meters", "choices", "loops", "guards", "pumps", "recalls", "radio-short"]),
    "guard": (lambda bench: measure_guard(bench.server, bench.output), []),
    "growth": (growth, ["meters", "ledger", "refunds", "recalls", "choices"]),
}
OPTIONAL = ["statements", "growth"]  # left out of a default run, to keep it short
