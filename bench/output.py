"""Markdown on standard output, a row at a time, and the failures that the run has met."""

import os
import platform
import re
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Optional

import psycopg2

from scenario import Check
from server import Server

VERDICTS = {True: "stable", False: "unstable", None: "undecided"}
SETTINGS = ["shared_buffers", "work_mem", "hash_mem_multiplier",
            "max_parallel_workers_per_gather", "jit"]


def figure(number: Optional[float]) -> str:
    if number is None:
        return "–"
    return f"{number:,.{0 if number >= 100 else 1 if number >= 1 else 2}f}"


def megabytes(kilobytes: int) -> str:
    return f"{kilobytes / 1024:,.1f}"


def ratio(part: float, whole: Optional[float]) -> str:
    if whole is None:
        return "–"
    return f"{part / whole:.2g}×" if part < whole else f"{figure(part / whole)}×"


class Output:
    def __init__(self) -> None:
        self.failures: list[str] = []
        self.tables: dict[str, list[str]] = {}  # the lines of each, by its title
        self.lines: list[str] = []  # of the table being printed

    def table(self, title: str, note: str, labels: list[str], figures: list[str]) -> None:
        print(f"\n## {title}\n\n{note}\n")
        self.lines = self.tables[title] = []
        self.row(*labels, *figures)
        self.line("|" + "---|" * len(labels) + "--:|" * len(figures))

    def row(self, *cells: str) -> None:
        self.line(f"| {' | '.join(cells)} |")

    def line(self, text: str) -> None:
        self.lines.append(text)
        print(text, flush=True)

    def write_into(self, page: Path) -> None:
        """Each table replaces the one under the page's heading with the same title."""
        text = page.read_text(encoding="utf-8")
        for title, lines in self.tables.items():
            old = re.search(rf"^#+ {re.escape(title)}\n(?:[^#|\n].*\n|\n)*((?:\|.*\n)+)", text,
                            re.MULTILINE)
            if old:
                text = text[:old.start(1)] + "\n".join(lines) + "\n" + text[old.end(1):]
            else:
                self.failures.append(f'{page} has no table under a heading "{title}"')
        page.write_text(text, encoding="utf-8")

    def expect(self, check: Check, source: str, verdict: Optional[bool]) -> None:
        if verdict != check.stable and not (verdict is None and check.may_give_up):
            self.failures.append(f"{check.title}: {source} says {VERDICTS[verdict]},"
                                 f" but it is {VERDICTS[check.stable]}")

    @contextmanager
    def attempt(self, title: str) -> Iterator[None]:
        """An error or a timeout fails the run, but the other measurements are still taken."""
        try:
            yield
        except psycopg2.Error as error:
            if error.pgcode is None:  # the connection is gone
                raise
            self.row(title, "failed")
            self.failures.append(f"{title}: {error.diag.message_primary}")


def proc_field(file: str, name: str) -> str:
    found = re.search(rf"^{name}\s*:\s*(.*)", Path("/proc", file).read_text(), re.MULTILINE)
    return found[1] if found else platform.machine()


def clingo_version() -> str:
    if shutil.which("clingo") is None:
        return "not installed"
    return subprocess.check_output(["clingo", "--version"], text=True).split()[2]


def describe_setup(output: Output, server: Server) -> None:
    memory_gb = int(proc_field("meminfo", "MemTotal").split()[0]) / 1024 ** 2
    output.table("Setup", f"Times are medians of {server.runs} runs after a warm-up, or of fewer"
                 " when they take seconds, measured at the client. Reports and hand-written SQL"
                 " run with `jit = off`.", ["Item", "Value"], [])
    output.row("Hardware", f"{proc_field('cpuinfo', 'model name')},"
               f" {len(os.sched_getaffinity(0))} cores, {memory_gb:.0f} GB")
    output.row("System", platform.freedesktop_os_release()["PRETTY_NAME"])
    output.row("PostgreSQL", server.value("SHOW server_version"))
    output.row("mdbp", server.value("SELECT extversion FROM pg_extension WHERE extname = 'mdbp'"))
    output.row("clingo", clingo_version())
    output.row("Settings", ", ".join(f"`{name} = {server.value(f'SHOW {name}')}`"
                                     for name in SETTINGS))
