"""A connection to the server under test, and the measurements taken through it."""

import re
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import psycopg2

from scenario import Case, Check, Scenario

Rows = list[tuple[Any, ...]]

SECONDS_OF_REPEATS = 2
SECONDS_BETWEEN_SAMPLES = 0.002


class Timing(NamedTuple):
    milliseconds: float
    result: Any


def once(work: Callable[[], Any]) -> Timing:
    began = time.perf_counter()
    result = work()
    return Timing((time.perf_counter() - began) * 1000, result)


def median(work: Callable[[], Any], runs: int) -> Timing:
    """Slow work is repeated fewer times. The caller has warmed it up."""
    deadline = time.perf_counter() + SECONDS_OF_REPEATS
    timings = [once(work)]
    while len(timings) < runs and time.perf_counter() < deadline:
        timings.append(once(work))
    return Timing(statistics.median(timing.milliseconds for timing in timings), timings[-1].result)


class Server:
    def __init__(self, runs: int, timeout: int) -> None:
        self.runs = runs
        self.timeout = timeout
        self.connection = psycopg2.connect(
            "", options=f"-c search_path=bench,public -c timezone=UTC"
                        f" -c statement_timeout={timeout}s")
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()

    @contextmanager
    def new_backend(self) -> Iterator["Server"]:
        other = Server(self.runs, self.timeout)
        try:
            yield other
        finally:
            other.connection.close()

    def run(self, sql: str, *parameters: object) -> Rows:
        self.cursor.execute(sql, parameters or None)
        return self.cursor.fetchall() if self.cursor.description else []

    def value(self, sql: str, *parameters: object) -> Any:
        return self.run(sql, *parameters)[0][0]

    def ask(self, function: str, case: Case, columns: str = "*") -> Rows:
        return self.run(f"SELECT {columns} FROM {function}(%s, as_of => %s)",
                        case.report, case.as_of)

    def verdict(self, check: Check) -> Any:
        return self.ask("mdbp_stable", check)[0][0]

    def time(self, work: Callable[[], Any]) -> Timing:
        work()
        return median(work, self.runs)

    def time_baseline(self, sql: str) -> Timing:
        """Without JIT compilation, which only slows these queries and would flatter the check."""
        self.run("SET jit = off")
        timing = self.time(lambda: self.run(sql))
        self.run("RESET jit")
        return timing

    @contextmanager
    def loaded(self, scenario: Scenario) -> Iterator[None]:
        self.run(f"""SET LOCAL statement_timeout = 0; SET LOCAL maintenance_work_mem = '512MB';
                     CREATE SCHEMA bench; {scenario.tables}""")
        try:
            tables = self.value("SELECT string_agg(tablename, ', ') FROM pg_tables"
                                " WHERE schemaname = 'bench'")
            self.run(f"VACUUM (FREEZE, ANALYZE) {tables}")
            for process in scenario.processes:
                self.run("SELECT mdbp_create_process(%s, %s, closed => %s)",
                         process.name, process.name, process.closed)
                for step in process.transitions:
                    self.run("SELECT mdbp_add_transition(%s, %s, %s, %s, %s, %s)", process.name,
                             step.name, step.from_place, step.to_place, step.condition, step.write)
            for rule in scenario.change_rules:
                self.run("SELECT mdbp_allow_change(%s, %s, %s, %s, %s::name[])",
                         rule.name, rule.table, rule.command, rule.condition, rule.columns)
            yield
        finally:
            for rule in scenario.change_rules:
                self.run("SELECT mdbp_drop_change(%s, if_exists => true)", rule.name)
            for process in scenario.processes:
                self.run("SELECT mdbp_drop_process(%s, if_exists => true)", process.name)
            self.run("DROP SCHEMA bench CASCADE")

    @contextmanager
    def prepared(self, case: Case) -> Iterator[None]:
        """A transaction with the case's change and settings."""
        self.run("BEGIN")
        try:
            for name, setting in case.settings.items():
                self.run("SELECT set_config(%s, %s, true)", name, setting)
            if case.change:
                self.run(case.change)
            yield
        finally:
            self.run("ROLLBACK")

    def resident_kb(self, field: str) -> int:
        """A figure from the backend's status in /proc, so the server must be on this machine."""
        status = Path(f"/proc/{self.connection.get_backend_pid()}/status").read_text()
        return int(re.findall(rf"^{field}:\s*(\d+)", status, re.MULTILINE)[0])

    def peak_private_kb(self, work: Callable[[], Any]) -> int:
        samples = [self.resident_kb("RssAnon")]
        finished = threading.Event()

        def sample() -> None:
            while not finished.wait(SECONDS_BETWEEN_SAMPLES):
                samples.append(self.resident_kb("RssAnon"))

        sampler = threading.Thread(target=sample)
        sampler.start()
        try:
            work()
        finally:
            finished.set()
            sampler.join()
        return max(*samples, self.resident_kb("RssAnon"))
