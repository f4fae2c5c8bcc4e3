"""A scratch database, and a record of what each seed sends to it."""

import os
import time
from contextlib import closing, contextmanager
from pathlib import Path

import psycopg2

EXECUTOR = Path(__file__).with_name("executor.sql")
SEEDS_BETWEEN_VACUUMS = 40
# Only there so that a broken run ends. A server under valgrind needs longer.
SECONDS_TO_WAIT = 60 * int(os.environ.get("SERVER_SLOWDOWN", 1))


class Failure(Exception):
    """The extension broke a promise."""

    def __init__(self, kind, detail=""):
        super().__init__(f"{kind}: {detail}" if detail else kind)
        self.kind = kind


class ImpossibleWrite(Failure):
    """The extension refused the model for a write whose constants always break a constraint."""


def administer(statement):
    with closing(psycopg2.connect("")) as connection:
        connection.autocommit = True
        connection.cursor().execute(statement)


@contextmanager
def scratch_database(settings):
    name = f"mdbp_differential_{os.getpid()}"
    administer(f"CREATE DATABASE {name}")
    try:
        with closing(Server(name, settings)) as server:
            server.execute("CREATE EXTENSION mdbp SCHEMA public", EXECUTOR.read_text())
            yield server
    finally:
        administer(f"DROP DATABASE {name} WITH (FORCE)")


class Server:
    def __init__(self, database, settings):
        self.database = database
        self.settings = ["SET timezone = 'UTC'", f"SET statement_timeout = '{SECONDS_TO_WAIT}s'",
                         *settings]
        self.schema_name = None
        self.kept_tables = set()
        self.setup, self.calls = [], []
        self.loads = 0
        self.connect()

    def connect(self):
        """Waits for the server, which may be recovering from a crash."""
        deadline = time.monotonic() + SECONDS_TO_WAIT
        while True:
            try:
                self.connection = psycopg2.connect(dbname=self.database)
                break
            except psycopg2.OperationalError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)
        self.connection.autocommit = True
        self.cursor = self.connection.cursor()
        self.execute("SET search_path = scenario, public", "SET jit = off", *self.settings)

    def close(self):
        self.connection.close()

    def execute(self, *statements):
        self.cursor.execute(";\n".join(statements))
        return self.cursor.fetchall() if self.cursor.description else None

    def keep_tables(self, schema_name, statements):
        """Creating tables is slow, so scenarios with one schema name share them, empty."""
        if schema_name != self.schema_name or not self.loads:
            self.execute("DROP SCHEMA IF EXISTS scenario CASCADE", "CREATE SCHEMA scenario")
            self.schema_name, self.kept_tables = schema_name, set()
        for statement in statements:
            if statement not in self.kept_tables:
                self.execute(statement)
                self.kept_tables.add(statement)

    def vacuum(self, tables):
        """Undone steps leave dead rows, which every later scan would pass over."""
        self.execute(f"VACUUM {', '.join(tables)}")

    @contextmanager
    def loaded(self, scenario, schema_name=None):
        """Holds the scenario in a transaction."""
        self.setup, self.calls = [*scenario.tables, *scenario.contents()], []
        self.keep_tables(schema_name, scenario.tables if schema_name else ())
        self.loads += 1
        if self.loads % SEEDS_BETWEEN_VACUUMS == 0:
            # A backend keeps the plans of dropped functions, and visits them all at each DDL.
            self.close()
            self.connect()
            self.execute("VACUUM")
        try:
            self.execute("BEGIN", *([] if schema_name else scenario.tables), *scenario.data())
            try:
                self.execute(*scenario.definitions())
            except psycopg2.Error as error:
                if "can never succeed" in str(error):
                    raise ImpossibleWrite("impossible write") from None
                raise self.failure("model refused", error) from None
            yield
        finally:
            if self.connection.closed:
                self.connect()
            else:
                self.execute("ROLLBACK")

    def ask(self, statement, settings=()):
        """Runs one call of the extension, read-only, with settings given as "name = value"."""
        self.require_connection()
        statements = [*(f"SET LOCAL {setting}" for setting in settings), statement]
        self.calls.append([*statements, *(f"RESET {s.split()[0]}" for s in settings)])
        self.connection.notices.clear()
        try:
            return self.execute("SAVEPOINT ask; SET LOCAL transaction_read_only = on", *statements)
        except psycopg2.Error as error:
            raise self.failure("error", error) from None
        finally:
            if not self.connection.closed:
                self.execute("ROLLBACK TO ask; RELEASE ask")

    def require_connection(self):
        if self.connection.closed:
            raise Failure("crash", "the connection was lost earlier in this seed")

    def failure(self, kind, error):
        if self.connection.closed:
            kind = "crash"
        elif isinstance(error, psycopg2.errors.QueryCanceled):
            kind = "timeout"
        return Failure(kind, f"{error.pgcode} {str(error).splitlines()[0]}")

    def reproduction(self, only_last_call=False):
        """A psql script that repeats the latest seed and leaves nothing behind."""
        calls = self.calls[-1:] if only_last_call else self.calls
        statements = ["BEGIN", "CREATE EXTENSION IF NOT EXISTS mdbp", "CREATE SCHEMA reproduction",
                      "SET search_path = reproduction, public", *self.settings, *self.setup,
                      *(statement for call in calls for statement in call), "ROLLBACK"]
        return "\\set ON_ERROR_ROLLBACK on\n" + "".join(f"{s};\n" for s in statements)
