"""Executes a process for real, in PL/pgSQL under savepoints, with no help from the extension."""

import json
import random
from collections import Counter
from contextlib import contextmanager

import psycopg2

from extension import Step, as_row, parse_json
from random_reports import INSTANCES
from scenario import literal
from sql_types import TIME
from witnesses import IllegalStep

MAX_STEPS = 10
MAX_STATES = 150
MAX_ROWS = 40
LONE_NEW_INSTANCES = 24
MAX_STATES_PER_NEW_INSTANCE = 8
RANDOM_WALKS = 6
FIRST_NEW_ID = 100

# The serial column is left out of a table's state: its values depend on abandoned executions.
CONTENTS = "(SELECT array_agg(r ORDER BY r) FROM (SELECT to_jsonb(t) {} FROM {} t) s (r))::text"

SKIP_IDENTICAL = """
CREATE FUNCTION judge.skip_{heap}() RETURNS trigger LANGUAGE plpgsql AS $f$ BEGIN
    RETURN CASE WHEN NOT EXISTS (SELECT FROM {heap} t WHERE to_jsonb(t) - 'g' = to_jsonb(NEW) - 'g')
        THEN NEW END;
END $f$;
CREATE TRIGGER skip BEFORE INSERT ON {heap} FOR EACH ROW EXECUTE FUNCTION judge.skip_{heap}()"""

STEP = """
CREATE FUNCTION judge.step(text, text) RETURNS boolean LANGUAGE plpgsql AS $f$
DECLARE input {instances};
BEGIN
    SELECT * INTO input FROM {instances} WHERE id::text = $1;
    {transitions}
    RETURN false;
EXCEPTION WHEN data_exception OR integrity_constraint_violation OR feature_not_supported THEN
    RETURN false;
END $f$"""

TRANSITION = """
    IF $2 = '{t.name}' AND input.place = '{t.source}' THEN
        IF ({condition}) THEN
            {writes}
            UPDATE {instances} SET place = '{t.target}' WHERE id = input.id;
            RETURN true;
        END IF;
    END IF;"""

RESULT = """
CREATE FUNCTION judge.result{number}() RETURNS text LANGUAGE plpgsql AS $f$ BEGIN
    RETURN (SELECT coalesce(jsonb_agg(report), '[]') FROM ({query}) report);
EXCEPTION WHEN data_exception THEN
    RETURN NULL;
END $f$"""

STATE = """
CREATE FUNCTION judge.state(OUT tables text, OUT instances text, OUT places json)
LANGUAGE plpgsql AS $f$ BEGIN
    tables := concat({tables});
    instances := {contents};
    places := (SELECT json_object_agg(id, place ORDER BY id) FROM {instances});
END $f$"""


def as_bag(text):
    return None if text is None else Counter(map(as_row, parse_json(text)))


class Judge:
    """Its triggers would change the extension's verdicts, so ask for those first."""

    def __init__(self, server, sample):
        server.require_connection()
        self.execute = server.execute
        self.sample = sample
        self.process, = sample.scenario.processes
        self.execute("SET LOCAL jit = off", "CREATE SCHEMA judge", *self.functions())
        self.visited = set()
        self.visited_tables = set()
        self.complete = True
        self.complete_without_new_instances = False
        # For each report, every result met and the first execution that gave it.
        self.executions = [{} for _ in sample.reports]
        self.present = [self.result(number) for number in range(len(sample.reports))]

    def functions(self):
        instances, written = self.process.instances, self.sample.schema.written
        for table in written:
            yield from (SKIP_IDENTICAL.format(heap=heap) for heap in table.heaps)
        yield STEP.format(instances=instances, transitions="".join(
            TRANSITION.format(t=t, instances=instances, condition=t.condition or "true",
                              writes="".join(w.removesuffix(" ON CONFLICT DO NOTHING")
                                             + " ON CONFLICT DO NOTHING;" for w in t.writes))
            for t in self.process.transitions))
        yield STATE.format(
            tables=", '|', ".join(CONTENTS.format("- 'id'", table.name) for table in written),
            contents=CONTENTS.format("", instances), instances=instances)
        for number, report in enumerate(self.sample.reports):
            yield RESULT.format(number=number, query=report.sql)

    @contextmanager
    def undone(self):
        self.execute("SAVEPOINT trial")
        try:
            yield
        finally:
            self.execute("ROLLBACK TO trial; RELEASE trial")

    def result(self, number):
        """The report's rows now, or None if it raises an error."""
        return as_bag(self.execute(f"SELECT judge.result{number}()")[0][0])

    def perform(self, step):
        """Whether the step was possible."""
        if step.transition is not None:
            return self.execute(
                f"SELECT judge.step({literal(step.instance)}, {literal(step.transition)})")[0][0]
        table, scenario = self.process.instances, self.sample.scenario
        own = json.dumps({"id": step.instance, "place": "start"})
        try:
            return not self.process.closed and self.execute(
                f"INSERT INTO {table} SELECT * FROM jsonb_populate_record(NULL::{table}, "
                f"{literal(step.input)}::jsonb || {literal(own)}) RETURNING "
                f"'{scenario.as_of}' <= started_at AND started_at < '{scenario.until}'")[0][0]
        except (psycopg2.DataError, psycopg2.IntegrityError):
            return False

    def changes_result(self, number, steps):
        with self.undone():
            for step in steps:
                if step.process != self.process.name or not self.perform(step):
                    raise IllegalStep(f"{step.transition or 'the start'} of {step.instance} fails")
            return self.result(number) != self.present[number]

    def observe(self, path):
        """Records the results if the state is new. Returns whether it is, and the steps out."""
        tables, instances, places = self.execute("SELECT * FROM judge.state()")[0]
        if tables.count("{") > MAX_ROWS:
            self.complete = False
            return False, []
        is_new = (tables, instances) not in self.visited
        if is_new:
            self.visited.add((tables, instances))
            self.record([n for n, report in enumerate(self.sample.reports)
                         if tables not in self.visited_tables or INSTANCES in report.shapes], path)
            self.visited_tables.add(tables)
        return is_new, [Step(self.process.name, instance, t.name, None)
                        for instance, place in (places or {}).items()
                        for t in self.process.transitions if t.source == place]

    def record(self, numbers, path):
        calls = ", ".join(f"judge.result{n}()" for n in numbers)
        for number, text in zip(numbers, self.execute(f"SELECT {calls}")[0] if numbers else ()):
            self.executions[number].setdefault(text, path)

    def search(self, path, limit, only=None):
        is_new, steps = self.observe(path)
        for step in steps if is_new else ():
            if len(path) >= MAX_STEPS or len(self.visited) >= limit:
                self.complete = False
            elif only in (None, step.instance):
                with self.undone():
                    if self.perform(step):
                        self.search([*path, step], limit, only)

    def new_instance(self, rng, id_):
        times = [self.sample.scenario.as_of, "2026-09-04 00:00:00.000001+00",
                 "2026-09-05 23:59:59.999999+00"]
        if self.sample.scenario.until == "infinity":
            times += [TIME.common[2], "2026-09-06 00:00:00.000001+00", "2027-01-01 00:00+00"]
        record = {"started_at": rng.choice(times)}
        for column in self.sample.schema.instances.columns:
            rare = [*column.type.edges, *[None] * (2 if column.nullable else 0)]
            record[column.name] = rng.choice(
                rare if rare and rng.random() < 0.4 else column.type.family.common)
        return Step(self.process.name, str(id_), None, json.dumps(record))

    def walk(self, rng):
        path = []
        for number in range(3 * MAX_STEPS):
            _, steps = self.observe(path)
            step = (rng.choice(steps) if steps and rng.random() < 0.75
                    else self.new_instance(rng, FIRST_NEW_ID + number))
            if self.perform(step):
                path = [*path, step]

    def explore(self):
        """Tries every execution of a small closed process, and a sample of any other's."""
        rng = random.Random(0)
        self.search([], MAX_STATES if self.process.closed else MAX_STATES // 4)
        self.complete_without_new_instances = self.complete
        if self.process.closed:
            return
        self.complete = False
        for _ in range(LONE_NEW_INSTANCES):
            with self.undone():
                self.perform(start := self.new_instance(rng, FIRST_NEW_ID))
                self.search([start], len(self.visited) + MAX_STATES_PER_NEW_INSTANCE,
                            only=start.instance)
        for _ in range(RANDOM_WALKS):
            with self.undone():
                self.walk(rng)

    def results(self, number):
        """Each result, with the first execution that gave it."""
        found = {}
        for text, path in self.executions[number].items():
            if (result := as_bag(text)) is not None:
                found.setdefault(frozenset(result.items()), (result, path))
        return list(found.values())

    def counterexample(self, number):
        return next((path for result, path in self.results(number)
                     if result != self.present[number]), None)
