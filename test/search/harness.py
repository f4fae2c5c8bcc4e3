"""Builds the test module and calls it in the cluster that the PG* variables name."""
import subprocess
import tempfile
from pathlib import Path

import psycopg2  # type: ignore[import]

SETTINGS = {"max_configurations": 1000000, "max_new_instances": 3, "clingo_path": "",
            "clingo_timeout": 30000, "clingo_memory": 1048576}


class Module:
    def __init__(self):
        self.scratch = tempfile.TemporaryDirectory()
        self.directory = Path(self.scratch.name)
        self.directory.chmod(0o777)  # the server may be another user
        subprocess.run(["make", "-s", "-j2", "-C", self.directory, "-f",
                        Path(__file__).resolve().parent / "Makefile"], check=True)

    def close(self):
        self.scratch.cleanup()


class Session:
    def __init__(self, module):
        self.connection = psycopg2.connect("")
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()
        self.cursor.execute("""
            CREATE FUNCTION pg_temp.search(int[], int) RETURNS json
                AS %(library)s, 'ground_test_search' LANGUAGE c STRICT;
            CREATE FUNCTION pg_temp.asp(int[]) RETURNS text
                AS %(library)s, 'ground_test_asp' LANGUAGE c STRICT
            """, {"library": str(module.directory / "ground_test.so")})

    def search(self, system, max_plans=0, rng=None, **settings):
        assignments = "".join(f"SET mdbp.{name} = %({name})s;" for name in SETTINGS)
        self.cursor.execute(assignments + "SELECT pg_temp.search(%(calls)s, %(max_plans)s)", {
            **SETTINGS, **settings, "calls": system.calls(rng), "max_plans": max_plans})
        return self.cursor.fetchone()[0]

    def asp(self, system):
        self.cursor.execute("SELECT pg_temp.asp(%s)", [system.calls()])
        return self.cursor.fetchone()[0]
