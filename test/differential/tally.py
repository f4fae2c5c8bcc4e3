"""Counts of what a suite met, and its failures."""

from collections import Counter, defaultdict
from contextlib import contextmanager

from server import Failure

SHOWN_PER_KIND = 30
SEEDS_PER_KIND = 12


class Tally:
    def __init__(self, suite, verbose):
        self.suite = suite
        self.verbose = verbose
        self.tables = defaultdict(lambda: defaultdict(Counter))
        self.failures = defaultdict(list)
        self.passed = 0

    @property
    def failed(self):
        return sum(map(len, self.failures.values()))

    def count(self, table, row, column):
        self.tables[table][row][column] += 1

    @contextmanager
    def test(self, seed, subject):
        """One test, which passes unless the block raises Failure."""
        try:
            yield
            self.passed += 1
        except Failure as failure:
            self.fail(seed, subject, failure)

    def fail(self, seed, subject, failure):
        seeds = self.failures[failure.kind]
        seeds.append(seed)
        if self.verbose or len(seeds) <= SHOWN_PER_KIND:
            self.say(f"FAIL {self.suite} --seed {seed}: {failure}\n     {subject}")

    def say(self, text):
        """With a reproduction script, everything else is a comment in it."""
        for line in text.split("\n"):
            print(f"-- {line}" if self.verbose else line, flush=True)

    def report(self):
        for title, rows in self.tables.items():
            self.say_table(f"{self.suite}: {title}", rows)
        for kind, seeds in sorted(self.failures.items()):
            first = " ".join(map(str, sorted(set(seeds))[:SEEDS_PER_KIND]))
            self.say(f"{self.suite}: {len(seeds)} x {kind}; first seeds: {first}")

    def say_table(self, title, rows):
        columns = sorted({column for counts in rows.values() for column in counts})
        width = max(map(len, [title, *rows])) + 2
        self.say("\n" + title.ljust(width) + "".join(f"{c:>7}  " for c in columns).rstrip())
        for name, counts in sorted(rows.items()):
            cells = "".join(f"{counts[c] or '.':>{max(len(c), 7)}}  " for c in columns)
            share = f"{counts['NULL'] / counts.total():4.0%} NULL" if counts["NULL"] else ""
            self.say(f"{'  ' + name:{width}}{cells}{share}".rstrip())


def verdict_name(verdict):
    return {True: "true", False: "false", None: "NULL"}[verdict]
