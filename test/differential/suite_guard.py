"""The guard against real execution, on the random models that update and delete.

rules:    a random statement must pass exactly if the rules can make its changes, one at a time.
steps:    transactions of real steps must commit; a forbidden move, or a write alone, must not.
drafts:   what record mode saw must pass under its draft. Dumps must repeat themselves.
"""

import random
from collections import namedtuple
from contextlib import contextmanager
from itertools import combinations

import psycopg2

from executor import skipping_conflicts
from random_change_tables import COLUMNS, PARENT, PLACES, generate_schema
from random_changes import SEEDS_PER_SCHEMA, generate
from scenario import literal
from server import Failure

STATEMENTS = 12
TRANSACTIONS = 8
TABLES = "{period,move,item,log,job}"
REFUSED = "23000"

# One changed row: its key, and for an INSERT or UPDATE the values that it is given.
RowChange = namedtuple("RowChange", "id values")
Statement = namedtuple("Statement", "table command changes")

STEP = """DO $step$ DECLARE input job; BEGIN
    SELECT * INTO input FROM job WHERE id = {id};
    IF (input.{p.place_column} = '{t.source}' AND ({condition})) IS NOT TRUE THEN RETURN; END IF;
    {writes}
    {move};
END $step$"""


def sql_of(statement):
    table, command, changes = statement
    ids = ", ".join(literal(change.id) for change in changes)
    if command == "DELETE":
        return f"DELETE FROM {table} WHERE id IN ({ids})"
    columns = list(changes[0].values)
    if command == "UPDATE":
        return (f"UPDATE {table} SET "
                + ", ".join(f"{c} = {literal(value)}" for c, value in changes[0].values.items())
                + f" WHERE id IN ({ids})")
    rows = (", ".join(map(literal, [change.id, *change.values.values()])) for change in changes)
    return f"INSERT INTO {table} ({', '.join(['id', *columns])}) VALUES ({'), ('.join(rows)})"


class Trial:
    def __init__(self, server, seed):
        self.server, self.rng = server, random.Random(f"guard {seed}")
        self.schema = generate_schema(seed // SEEDS_PER_SCHEMA)
        self.scenario = generate(seed, 0).scenario
        server.keep_tables(self.schema.name, self.scenario.tables)
        server.setup, server.calls = list(self.scenario.tables), []

    def do(self, *statements):
        """What a reproduction repeats."""
        self.server.calls.append(list(statements))
        return self.server.execute(*statements)

    def value(self, query):
        return self.server.execute(query)[0][0]

    def outcome(self, *statements):
        """The SQLSTATE of a transaction, or of a savepoint's statements; None if there is none."""
        try:
            self.do(*statements)
        except psycopg2.Error as error:
            if self.server.connection.closed or error.pgcode[:2] not in ("21", "22", "23"):
                raise self.server.failure("error", error) from None
            return error.pgcode
        return None

    def undone_outcome(self, statement):
        try:
            return self.outcome("SAVEPOINT try", statement)
        finally:
            self.do("ROLLBACK TO try", "RELEASE try")

    def reset(self, definitions=()):
        self.do("SELECT mdbp_guard('off')", *(f"DELETE FROM {t}" for t in reversed(COLUMNS)),
                "DELETE FROM mdbp_process", "DELETE FROM mdbp_transition",
                "DELETE FROM mdbp_change", "DELETE FROM mdbp_observation", *definitions)

    @contextmanager
    def loaded(self, parts):
        try:
            try:
                self.reset([*self.scenario.rows, *(d for p in parts for d in p.definitions())])
            except psycopg2.Error as error:
                if "can never succeed" not in str(error):
                    raise self.server.failure("model refused", error) from None
                self.reset(self.scenario.rows)
                parts.clear()
            yield
        finally:
            if self.server.connection.closed:
                self.server.connect()
            self.server.execute("ROLLBACK")
            self.reset()

    def guard(self, mode):
        self.do(f"SELECT mdbp_guard('{mode}', '{TABLES}')")

    def script(self, function):
        return "\n".join(line for line, in self.server.execute(f"SELECT * FROM {function}()"))

    def random_statement(self, rules):
        """Mostly one that some rule could be about."""
        rng, rule = self.rng, self.rng.choice(rules) if rules else None
        if rule and rng.random() < 0.9:
            table, command = rule.table, rule.command
        else:
            table = rng.choice(("period", *PARENT))
            command = rng.choice(("INSERT", "UPDATE", "DELETE"))
        present = {i for i, in self.server.execute(f"SELECT id::text FROM {table}")}
        ids = [i for i in map(str, self.schema.values[table, "id"])
               if (i in present) != (command == "INSERT")]
        ids = rng.sample(ids, min(len(ids), rng.choice((1, 1, 2, 3))))
        named = {c for r in rules if (r.table, r.command) == (table, command) and rng.random() < 0.8
                 for c in r.columns or self.schema.settable(table)}
        columns = [c for c in self.schema.settable(table)
                   if rng.random() < (0.7 if c in named else 0.1)]

        def values():
            return {c: rng.choice(self.schema.values[table, c]) for c in columns}
        shared = values()
        changes = [RowChange(i, values() if command == "INSERT" else shared) for i in ids]
        is_empty = not changes or command == "UPDATE" and not columns
        return None if is_empty else Statement(table, command, changes)


class Oracle:
    """Looks for single uses of rules, really executed, that add up to a statement."""

    def __init__(self, trial, statement):
        self.trial, self.execute = trial, trial.server.execute
        self.table, self.command = statement.table, statement.command
        self.rules = [r for r in trial.scenario.rules
                      if (r.table, r.command) == (self.table, self.command)]
        self.met_constraint = False

    @contextmanager
    def undone(self):
        self.execute("SAVEPOINT oracle")
        try:
            yield
        except psycopg2.IntegrityError:
            self.met_constraint = True
        finally:
            self.execute("ROLLBACK TO oracle", "RELEASE oracle")

    def row(self, change):
        return self.trial.value(f"SELECT (SELECT to_jsonb(t)::text FROM {self.table} t "
                                f"WHERE id = {literal(change.id)})")

    def sql(self, change):
        return sql_of(Statement(self.table, self.command, [change]))

    def row_after(self, change):
        with self.undone():
            self.execute(self.sql(change))
            return self.row(change) or "{}"
        return None

    def allows(self, rule, change):
        new = self.row_after(change)
        if new is None:
            return False
        if self.command == "INSERT" and rule.columns:
            listed = {c: v for c, v in change.values.items() if c in rule.columns}
            if self.row_after(RowChange(change.id, listed)) != new:
                return False
        rows = ", ".join(f"jsonb_populate_record(NULL::{self.table}, {literal(row or '{}')}) {name}"
                         for name, row in (("old", self.row(change)), ("new", new)))
        return self.trial.value(f"SELECT ({rule.condition or 'true'}) IS TRUE FROM {rows}")

    def uses(self, change):
        """Each use of a rule that brings the row nearer to its new values."""
        if self.command != "UPDATE":
            yield from (change for rule in self.rules if self.allows(rule, change))
            return
        for rule in self.rules:
            columns = [c for c in change.values if not rule.columns or c in rule.columns]
            for size in range(len(columns), 0, -1):
                for some in combinations(columns, size):
                    part = RowChange(change.id, {c: change.values[c] for c in some})
                    if self.allows(rule, part):
                        yield part

    def without_unchanged(self, change):
        if self.command != "UPDATE":
            return change
        return RowChange(change.id, {c: v for c, v in change.values.items() if self.trial.value(
            f"SELECT {c} IS DISTINCT FROM {literal(v)} FROM {self.table} "
            f"WHERE id = {literal(change.id)}")})

    def can_make(self, changes, unfinished=None):
        """One row is finished before the next is begun."""
        for change in [unfinished] if unfinished else changes:
            others = [other for other in changes if other.id != change.id]
            for use in self.uses(change):
                left = {c: v for c, v in change.values.items() if c not in use.values}
                with self.undone():
                    self.execute(self.sql(use))
                    if self.can_make(others, RowChange(change.id, left) if left else None):
                        return True
        return not changes and not unfinished

    def verdict(self, statement):
        """None where a constraint, which is not the guard's job, may have been the cause."""
        changes = [c for c in map(self.without_unchanged, statement.changes)
                   if c.values or self.command != "UPDATE"]
        return self.can_make(changes) or (None if self.met_constraint else False)


def check_rules(trial, seed, tally):
    rules = list(trial.scenario.rules)
    with trial.loaded(rules):
        trial.do("BEGIN")
        statements = filter(None, (trial.random_statement(rules) for _ in range(STATEMENTS)))
        expected = [(s, Oracle(trial, s).verdict(s)) for s in statements
                    if trial.undone_outcome(sql_of(s)) is None]
        trial.guard("error")
        for statement, is_allowed in expected:
            if is_allowed is None:
                continue
            rows = "several rows" if len(statement.changes) > 1 else "one row"
            tally.count("statements", f"{statement.command}, {rows}",
                        "allowed" if is_allowed else "refused")
            with tally.test(seed, sql_of(statement)):
                if (trial.undone_outcome(sql_of(statement)) != REFUSED) != is_allowed:
                    raise Failure("refused what the rules allow" if is_allowed
                                  else "passed what the rules forbid")


def step_sql(process, transition, instance, writes=True, moves=True, condition=None):
    move = f"UPDATE job SET {process.place_column} = '{transition.target}' WHERE id = input.id"
    statements = [skipping_conflicts(w) for w in transition.writes if writes]
    return STEP.format(p=process, t=transition, id=instance, writes="".join(statements),
                       condition=condition or transition.condition or "true",
                       move=move if moves else "NULL")


def contents(trial):
    return trial.value("SELECT concat(" + ", ".join(
        f"ARRAY(SELECT t::text FROM {table} t ORDER BY 1)" for table in COLUMNS) + ")")


def random_step(trial, processes):
    steps = [(p, t, i) for p in processes for i, place
             in trial.server.execute(f"SELECT id, {p.place_column} FROM job ORDER BY 1")
             for t in p.transitions if t.source == place]
    return trial.rng.choice(steps) if steps else None


def must_refuse(trial, seed, tally, kind, statement):
    """Unless it changes nothing, or a constraint refuses it first."""
    with tally.test(seed, statement):
        before = contents(trial)
        outcome = trial.outcome(statement)
        if contents(trial) != before:
            raise Failure(f"passed {kind}")
        tally.count("transactions", kind, "refused" if outcome == REFUSED else "no change")


def check_forbidden(trial, seed, tally, processes, process, transition, instance):
    """Only where no write, and no step that moves nothing, could explain the change."""
    transitions = [t for p in processes for t in p.transitions]
    if not any(" job " in w.split("WHERE")[0] + " " for t in transitions for w in t.writes):
        exits = [t for t in process.transitions if t.source == transition.source]
        enabled = " OR ".join(f"({t.condition or 'true'})" for t in exits
                              if t.target == transition.target)
        # As documented, a condition that the move itself makes true passes.
        if "FROM job " not in enabled:
            must_refuse(trial, seed, tally, "a move against its condition",
                        step_sql(process, transition, instance, writes=False,
                                 condition=f"({enabled}) IS NOT TRUE"))
        for place in sorted(set(PLACES) - {t.target for t in exits})[:1]:
            must_refuse(trial, seed, tally, "a move without a transition",
                        f"UPDATE job SET {process.place_column} = '{place}' WHERE id = {instance}")
        if not any(t.source == t.target and t.writes for t in transitions):
            must_refuse(trial, seed, tally, "a write without its step",
                        step_sql(process, transition, instance, moves=False))


def check_steps(trial, seed, tally):
    processes = list(trial.scenario.processes)
    with trial.loaded(processes):
        trial.guard("error")
        for _ in range(TRANSACTIONS):
            if step := random_step(trial, processes):
                check_forbidden(trial, seed, tally, processes, *step)
            trial.do("BEGIN")
            outcome, before = None, contents(trial)
            for _ in range(trial.rng.choice((1, 1, 2, 3))):
                if outcome is None and (step := random_step(trial, processes)):
                    outcome = trial.outcome(step_sql(*step))
            outcome = trial.outcome("ROLLBACK" if outcome else "COMMIT") or outcome
            tally.count("transactions", "real steps",
                        "no change" if contents(trial) == before else "allowed")
            with tally.test(seed, "a transaction of real steps"):
                if outcome == REFUSED:
                    raise Failure("refused real steps")


def check_dump(trial, seed, tally):
    with tally.test(seed, "mdbp_dump"):
        dump = trial.script("mdbp_dump")
        trial.do("SET timezone = 'Asia/Kathmandu'", dump, "SET timezone = 'UTC'")
        if trial.script("mdbp_dump") != dump:
            raise Failure("a dump defined another model")


def check_draft(trial, seed, tally):
    """Some of the rules are known beforehand."""
    rules = trial.scenario.rules[:trial.rng.choice((0, 0, 1))]
    with trial.loaded(rules):
        trial.guard("record")
        recorded = []
        for _ in range(2 * STATEMENTS):
            statement = trial.random_statement([])
            if statement and trial.outcome(sql_of(statement)) is None:
                recorded.append(sql_of(statement))
        trial.do(trial.script("mdbp_draft"))
        with tally.test(seed, "a second draft"):
            if "mdbp_allow_change" in trial.script("mdbp_draft"):
                raise Failure("drafted a rule again")
        trial.reset([*trial.scenario.rows, trial.script("mdbp_dump")])
        trial.guard("error")
        with tally.test(seed, "the recorded statements"):
            for statement in recorded:
                tally.count("statements", "recorded, under the draft", "allowed")
                if trial.outcome(statement):
                    raise Failure("the draft refused what was recorded", statement)


def run(server, seed, tally):
    trial = Trial(server, seed)
    if trial.scenario.rules:
        check_rules(trial, seed, tally)
    if trial.scenario.processes:
        check_steps(trial, seed, tally)
    with trial.loaded([*trial.scenario.processes, *trial.scenario.rules]):
        check_dump(trial, seed, tally)
    if seed % 3 == 0:
        check_draft(trial, seed, tally)
