"""A check that is cancelled or times out leaves no child process and no temporary file."""
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import psycopg2.errors

from harness import TestCase, wait_until

# The closure of a long chain has 200 million rows, so its computation spills and does not end.
ENDLESS = """
CREATE EXTENSION mdbp;
CREATE TABLE link (source int, target int);
CREATE TABLE job (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL);
INSERT INTO link SELECT n, n + 1 FROM generate_series(1, 20000) n;
ANALYZE link;
SELECT mdbp_create_process('closure', 'job');
SELECT mdbp_add_transition('closure', 'join', 'start', 'start', NULL,
    'INSERT INTO link SELECT a.source, b.target FROM link a JOIN link b ON a.target = b.source');
SET work_mem = '64kB';
SET mdbp.max_facts = 2000000000;
"""
CYCLES = "SELECT DISTINCT source FROM link WHERE source + 0 = target"

# Four guests sit down in turn on three chairs. Only a search shows that the last one cannot, and
# with no budget of its own the search goes to the solver.
CHAIRS = """
CREATE EXTENSION mdbp;
CREATE TABLE seated (guest int, chair int);
CREATE TABLE guest (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL, number int);
INSERT INTO seated VALUES (0, 0);
INSERT INTO guest SELECT n, 'start', '2026-01-01', n FROM generate_series(1, 4) n;
SELECT mdbp_create_process('party', 'guest', closed => true);
SELECT mdbp_add_transition('party', 'take ' || chair, 'start', 'end',
    format('EXISTS (SELECT FROM seated WHERE guest = input.number - 1)
            AND NOT EXISTS (SELECT FROM seated WHERE chair = %s)', chair),
    format('INSERT INTO seated VALUES (input.number, %s)', chair)) FROM generate_series(1, 3) chair;
SET mdbp.max_configurations = 0;
SET mdbp.clingo_timeout = '1h';
"""
ALL_SEATED = "SELECT * FROM seated WHERE guest = 4"


class Interruptions:
    """Subclasses set self.checker, self.query and self.leftovers, which lists what is in use."""

    def start_check(self):
        pool = self.enterContext(ThreadPoolExecutor(1))
        self.addCleanup(self.checker.connection.cancel)
        return pool.submit(self.checker.stable, self.query)

    def wait_until_busy(self, check):
        wait_until(lambda: self.leftovers() or check.done(), "the check is under way")
        if check.done():
            self.fail(f"the check ended by itself, with {check.result()}")

    def assert_clean(self):
        self.assertEqual(self.leftovers(), [])
        self.assertIs(self.checker.stable("VALUES (1)"), True)

    def test_cancel(self):
        check = self.start_check()
        self.wait_until_busy(check)
        self.checker.connection.cancel()
        self.assertRaisesRegex(psycopg2.errors.QueryCanceled, "user request", check.result)
        self.assert_clean()

    def test_statement_timeout_at_any_stage(self):
        for milliseconds in (1, 2, 4, 8, 16, 64, 256, 1024):
            with self.assertRaisesRegex(psycopg2.errors.QueryCanceled, "statement timeout"):
                self.checker.rows("SET LOCAL statement_timeout = %s; SELECT mdbp_stable(%s)",
                                  milliseconds, self.query)
            self.assert_clean()


class WhileSpilling(Interruptions, TestCase):
    query = CYCLES

    def setUp(self):
        self.checker, self.observer = self.database(ENDLESS), self.connect()
        self.prefix = f"pgsql_tmp{self.checker.value('SELECT pg_backend_pid()')}."

    def leftovers(self):
        return self.observer.rows("SELECT name FROM pg_ls_tmpdir() WHERE name ^@ %s", self.prefix)


class WhileSolving(Interruptions, TestCase):
    query = ALL_SEATED

    def setUp(self):
        self.checker = self.database(CHAIRS)
        self.backend = self.checker.value("SELECT pg_backend_pid()")
        directory = self.directory()
        directory.chmod(0o755)
        solver = directory / "never-answers"
        solver.write_text(f"#!/bin/sh\nexec {shlex.quote(shutil.which('sleep'))} 3600\n")
        solver.chmod(0o755)
        self.checker.rows("SET mdbp.clingo_path = %s", str(solver))

    def leftovers(self):
        """The backend's children, those that ended but were not waited for included."""
        return subprocess.run(["pgrep", "--parent", str(self.backend)], capture_output=True,
                              text=True).stdout.split()
