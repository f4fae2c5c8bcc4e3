"""Databases and extra clusters that last for one test."""
import contextlib
import itertools
import os
import shutil
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

import psycopg2
import psycopg2.extensions

CHECKOUT = Path(__file__).resolve().parents[2]
FIXTURES = Path(__file__).resolve().parent / "fixtures"
# PostgreSQL refuses to run as root.
SERVER_USER = "postgres" if os.geteuid() == 0 else None

database_numbers = itertools.count(1)


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    if done.returncode != 0:
        raise AssertionError(f"{command[0]} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def wait_until(condition, what):
    """The limit is only there so that a broken test ends."""
    deadline = time.monotonic() + 300
    while not condition():
        if time.monotonic() > deadline:
            raise AssertionError(f"gave up waiting until {what}")
        time.sleep(0.02)


class Database:
    """One connection, in autocommit mode."""

    def __init__(self, **target):
        self.target = target
        self.dsn = psycopg2.extensions.make_dsn(**target)
        self.connection = psycopg2.connect(self.dsn, client_encoding="UTF8")
        self.connection.autocommit = True

    def close(self):
        self.connection.close()

    def rows(self, sql, *parameters):
        with self.connection.cursor() as cursor:
            cursor.execute(sql, parameters or None)
            return cursor.fetchall() if cursor.description else []

    def value(self, sql, *parameters):
        return self.rows(sql, *parameters)[0][0]

    def stable(self, query):
        return self.value("SELECT mdbp_stable(%s)", query)

    def psql(self, script):
        return run("psql", "-X", "-q", "-At", "-v", "ON_ERROR_STOP=1", "-d", self.dsn, "-f", script)


class Cluster:
    """Another server like the one under test, reached by a socket in its own directory."""

    def __init__(self, directory, bindir):
        self.directory, self.bindir = directory, bindir
        self.data, self.log = directory / "data", directory / "log"
        self.target = {"host": str(directory), "port": 5432, "user": "postgres",
                       "dbname": "postgres"}
        if SERVER_USER:
            shutil.chown(directory, SERVER_USER)

    def tool(self, name, *arguments):
        run(self.bindir / name, "-D", self.data, *arguments, user=SERVER_USER, cwd=self.directory)

    def create(self, primary):
        if primary:
            self.tool("pg_basebackup", "-d", primary.dsn, "--write-recovery-conf",
                      "--checkpoint=fast", "--no-sync")
        else:
            self.tool("initdb", "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8",
                      "--no-sync")

    def start(self):
        self.tool("pg_ctl", "start", "-w", "-l", self.log,
                  "-p", os.environ.get("SERVER_PROGRAM", self.bindir / "postgres"),
                  "-o", f"-k {self.directory} -p 5432 -c listen_addresses= -c fsync=off"
                        " -c log_statement=all -c shared_buffers=16MB")

    def stop(self):
        self.tool("pg_ctl", "stop", "-m", "immediate")


class TestCase(unittest.TestCase):
    maxDiff = None

    def connect(self, **target):
        return self.enterContext(contextlib.closing(Database(**target)))

    def directory(self):
        return Path(self.enterContext(tempfile.TemporaryDirectory(prefix="mdbp.")))

    def database(self, sql=None):
        """A new database in the cluster under test."""
        name = f"mdbp_ops_{os.getpid()}_{next(database_numbers)}"
        admin = self.connect()
        admin.rows(f"CREATE DATABASE {name}")
        self.addCleanup(admin.rows, f"DROP DATABASE {name} WITH (FORCE)")
        database = self.connect(dbname=name)
        if sql:
            database.rows(sql)
        return database

    def cluster(self, standby_of=None):
        """A new cluster, and a connection to it."""
        bindir = self.connect().value("SELECT setting FROM pg_config WHERE name = 'BINDIR'")
        cluster = Cluster(self.directory(), Path(bindir))
        cluster.create(standby_of)
        cluster.start()
        self.addCleanup(cluster.stop)
        return cluster, self.connect(**cluster.target)
