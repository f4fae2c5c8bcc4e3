"""Executes a model for real, in PL/pgSQL, with no help from the extension.

This file says what a start, a step and a change mean. executor.sql has the loops that try them.
"""

import json
import re
from collections import Counter, defaultdict, namedtuple
from contextlib import contextmanager

from extension import as_row, parse_json
from scenario import literal
from witnesses import IllegalStep

Column = namedtuple("Column", "name type default is_generated is_key has_rows")

FUNCTIONS = """
CREATE OR REPLACE FUNCTION executor.apply(jsonb, boolean) RETURNS boolean LANGUAGE plpgsql AS $f$
BEGIN
    IF $1 ->> 4 IS NOT NULL THEN
        PERFORM executor.advance(NULL, $1 ->> 4);
        IF $1 ->> 0 IS NULL THEN RETURN true; END IF;
    END IF;
    {cases}
    PERFORM executor.refuse('the model has no such start, transition or rule');
END $f$;
CREATE OR REPLACE FUNCTION executor.moves(int, int) RETURNS jsonb[] LANGUAGE plpgsql AS $f$
BEGIN
    {actors}
    RETURN ARRAY[]::jsonb[];
END $f$;
CREATE OR REPLACE FUNCTION executor.state() RETURNS text LANGUAGE plpgsql AS $f$
BEGIN
    RETURN concat_ws('|', {contents});
END $f$;
CREATE OR REPLACE FUNCTION executor.results(int) RETURNS text[] LANGUAGE plpgsql AS $f$
DECLARE results_ text[] := array_fill(NULL::text, ARRAY[{report_count}]);
BEGIN
    {results}
    RETURN results_;
END $f$"""

# The setting remembers a new instance's start time, before which it cannot step.
START = """
    IF $1 ->> 0 = '{p.name}' AND $1 ->> 2 IS NULL THEN DECLARE input {p.instances}; BEGIN
        input := jsonb_populate_record(input, coalesce(nullif($1 -> 3, 'null'), '{{}}')
            || jsonb_build_object('id', $1 -> 1, '{p.place_column}', 'start'));
        IF ({time} >= '{as_of}'::timestamptz AND {time} < '{until}'::timestamptz) IS NOT TRUE THEN
            PERFORM executor.refuse('the start time is outside [as_of, until)');
        END IF;
        INSERT INTO {p.instances} SELECT input.*;
        IF NOT EXISTS (SELECT FROM {p.instances} WHERE id = input.id) THEN
            PERFORM executor.refuse('the view does not show the new instance');
        END IF;
        PERFORM set_config('executor.start_' || md5('{p.instances}' || input.id),
                           {time}::timestamptz::text, true);
        RETURN true;
    END; END IF;"""

STEP = """
    IF $1 ->> 0 = '{p.name}' AND $1 ->> 2 = '{t.name}' THEN DECLARE input {p.instances}; BEGIN
        SELECT * INTO input FROM {p.instances} WHERE id::text = $1 ->> 1;
        {advance}
        IF (input.{p.place_column} = '{t.source}' AND ({condition})) IS NOT TRUE THEN
            PERFORM executor.refuse('the transition is not enabled');
        END IF;
        {writes}
        UPDATE {p.instances} SET {p.place_column} = '{t.target}' WHERE id = input.id;
        RETURN true;
    END; END IF;"""

ADVANCE_TO_STEP = """PERFORM executor.advance($1 -> 3 ->> 'now',
    nullif(current_setting('executor.start_' || md5('{p.instances}' || input.id), true), ''));"""

# The row is found by its key, and only the rule's columns are taken from the move, so that a move
# still has a meaning when an earlier one is left out. An exact move must show both rows rightly.
CHANGE = """
    IF $1 ->> 0 IS NULL AND $1 ->> 2 = '{r.name}' THEN
    DECLARE
        old {r.table};
        new {r.table};
        old_ {r.table} := jsonb_populate_record(old, $1 -> 3 -> 'old');
        new_ {r.table} := jsonb_populate_record(new, $1 -> 3 -> 'new');
    BEGIN
        IF $1 -> 3 ? 'now' THEN PERFORM executor.advance($1 -> 3 ->> 'now', NULL); END IF;
        {find_old}
        {make_new}
        IF (executor.now() < '{until}' AND ({condition})) IS NOT TRUE THEN
            PERFORM executor.refuse('the rule does not allow it');
        END IF;
        {write}
        IF $2 AND (old::text <> old_::text OR new::text <> new_::text) THEN
            PERFORM executor.refuse(format('the rows are %s and %s', old, new));
        END IF;
        RETURN true;
    END; END IF;"""

FIND_OLD = """SELECT * INTO old FROM {table} WHERE {key};
        IF NOT FOUND THEN PERFORM executor.refuse('there is no such row'); END IF;"""

ACTOR = "IF $1 = {number} THEN RETURN ARRAY({query} ORDER BY random() LIMIT $2); END IF;"

RESULT = """
    IF $1 IS NULL OR $1 = {number} THEN BEGIN
        results_[{number} + 1] := (SELECT coalesce(jsonb_agg(report), '[]') FROM ({query}) report);
    EXCEPTION WHEN data_exception OR feature_not_supported THEN END; END IF;"""

CLOCKS = {r"(?<!\.)\b(now\(\)|current_timestamp|transaction_timestamp\(\)|statement_timestamp\(\))":
          "executor.now()",
          r"\bcurrent_date\b": "(executor.now()::date)",
          r"\blocaltimestamp\b": "(executor.now()::timestamp)"}


def on_our_clock(sql):
    for pattern, replacement in CLOCKS.items():
        sql = re.sub(pattern, replacement, sql, flags=re.IGNORECASE)
    return sql


def skipping_conflicts(write):
    is_plain_insert = write.startswith("INSERT") and "ON CONFLICT" not in write
    return f"{write} ON CONFLICT DO NOTHING;" if is_plain_insert else f"{write};"


def is_serial(column):
    return "nextval" in (column.default or "")


def as_bag(text):
    """A report's rows, or None if it raised an error."""
    return None if text is None else Counter(map(as_row, parse_json(text)))


def as_move(step):
    """A row of a witness as JSON. Its input stays text, so that numbers keep their scale."""
    return f"{json.dumps(step[:3])[:-1]}, {step.input or 'null'}]"


class Executor:
    """Needs the sample's scenario loaded. Its methods work inside `with executor.running()`."""

    def __init__(self, server, sample):
        server.require_connection()
        self.server, self.sample, self.scenario = server, sample, sample.scenario
        self.columns = defaultdict(list)
        for relation, *column in server.execute(
                "SELECT relation, name, type, default_value, is_generated, is_key, has_rows "
                "FROM executor.columns ORDER BY relation, attnum"):
            self.columns[relation].append(Column(*column))
        self.tables = [name for name, columns in self.columns.items() if columns[0].has_rows]
        self.relaxations = [s for s, in server.execute("TABLE executor.relaxations")]
        model = " ".join([*self.scenario.tables, *self.scenario.definitions()])
        self.has_clock = on_our_clock(model) != model
        self.actors = [*map(self.steps_of, self.scenario.processes),
                       *map(self.changes_of, self.scenario.rules), *self.waits()]
        server.execute("SET LOCAL check_function_bodies = off", self.functions())

    @contextmanager
    def running(self, all_constraints=False):
        """Alters the tables, so the extension must not be asked meanwhile.

        Foreign keys and missing partitions refuse rows only with all_constraints.
        """
        self.server.execute("SAVEPOINT running", "SET LOCAL plan_cache_mode = force_generic_plan",
                            f"SET LOCAL executor.now = '{self.scenario.as_of}'",
                            *self.alterations(), *([] if all_constraints else self.relaxations),
                            "SELECT setseed(0)")
        try:
            yield
        finally:
            if not self.server.connection.closed:
                self.server.execute("ROLLBACK TO running; RELEASE running")

    def call(self, statement, *arguments):
        self.server.cursor.execute(statement, arguments)
        return self.server.cursor.fetchall()

    def result_after(self, steps, report, exact=False):
        """The rows of the report with that number after the steps of a witness."""
        (result, problem), = self.call("SELECT * FROM executor.replay(%s::jsonb[], %s, %s)",
                                       list(map(as_move, steps)), exact, report)
        if problem:
            raise IllegalStep(problem)
        return as_bag(result)

    def alterations(self):
        for table, columns in self.columns.items():
            for c in columns:
                if c.default and on_our_clock(c.default) != c.default:
                    yield (f"ALTER TABLE ONLY {table} ALTER {c.name} "
                           f"SET DEFAULT {on_our_clock(c.default)}")
            if columns[0].has_rows and not any(c.is_key or is_serial(c) for c in columns):
                generated = ", ".join(c.name for c in columns if c.is_generated)
                yield (f"CREATE TRIGGER skip BEFORE INSERT ON {table} FOR EACH ROW "
                       f"EXECUTE FUNCTION executor.skip_identical({generated})")

    def functions(self):
        reports = self.sample.reports
        return FUNCTIONS.format(
            cases=on_our_clock("".join(self.cases())),
            actors=on_our_clock("\n".join(ACTOR.format(number=number, query=query)
                                          for number, query in enumerate(self.actors, 1))),
            contents=", ".join([*self.contents(), "executor.now()" if self.has_clock else "''"]),
            report_count=len(reports),
            results="".join(RESULT.format(number=number, query=report.sql)
                            for number, report in enumerate(reports)))

    def contents(self):
        """Without serial columns, whose values depend on the executions that were undone."""
        for table, columns in self.columns.items():
            if table in self.tables or f"{table}_missing" in " ".join(self.relaxations):
                row = ", ".join(c.name for c in columns if not is_serial(c))
                only = "ONLY " if table in self.tables else ""
                yield f"ARRAY(SELECT ROW({row})::text COLLATE \"C\" FROM {only}{table} ORDER BY 1)"

    def cases(self):
        scenario = self.scenario
        for p in scenario.processes:
            if not p.closed:
                time = f"input.{p.time_column}" if p.time_column else "executor.now()"
                yield START.format(p=p, time=time, as_of=scenario.as_of, until=scenario.until)
            for t in p.transitions:
                yield STEP.format(p=p, t=t, condition=t.condition or "true",
                                  advance=ADVANCE_TO_STEP.format(p=p) if self.has_clock else "",
                                  writes="".join(map(skipping_conflicts, t.writes)))
        yield from map(self.change, scenario.rules)

    def free_columns(self, rule):
        """Those to which the rule may give any value."""
        return [c for c in self.columns[rule.table] if not c.is_generated
                and (c.name in rule.columns if rule.columns
                     else rule.command == "INSERT" or rule.command == "UPDATE" and not c.is_key)]

    def new_row(self, rule, chosen):
        """Each column of `new` with its value. chosen(column) is that of a free column."""
        free = self.free_columns(rule)
        for c in self.columns[rule.table] if rule.command != "DELETE" else ():
            unchosen = f"old.{c.name}" if rule.command == "UPDATE" else c.default or "NULL"
            yield c, chosen(c) if c in free else f"({unchosen})::{c.type}"

    def change(self, rule):
        table, columns = rule.table, self.columns[rule.table]
        key = " AND ".join(f"{c.name} = old_.{c.name}" for c in columns if c.is_key)
        stored = [c.name for c in columns if not c.is_generated]
        assignments = ", ".join(f"{c.name} = new.{c.name}" for c in self.free_columns(rule))
        write = {"INSERT": f"INSERT INTO {table} ({', '.join(stored)}) VALUES "
                           f"({', '.join(f'new.{name}' for name in stored)}) RETURNING * INTO new;",
                 "UPDATE": f"UPDATE {table} SET {assignments} WHERE {key} RETURNING * INTO new;",
                 "DELETE": f"DELETE FROM {table} WHERE {key};"}[rule.command]
        return CHANGE.format(
            r=rule, until=self.scenario.until, condition=rule.condition or "true", write=write,
            find_old="" if rule.command == "INSERT" else FIND_OLD.format(table=table, key=key),
            make_new="".join(f"new.{c.name} := {value};"
                             for c, value in self.new_row(rule, lambda c: f"new_.{c.name}")))

    def steps_of(self, process):
        """A query for the steps of the instances from their places."""
        exits = ", ".join(f"('{t.name}', '{t.source}')" for t in process.transitions)
        return (f"SELECT jsonb_build_array('{process.name}', i.id::text, t.name, NULL) "
                f"FROM {process.instances} i JOIN (VALUES {exits or '(NULL, NULL)'}) "
                f"t (name, source) ON t.source = i.{process.place_column}")

    def changes_of(self, rule):
        """A query for the changes that the rule allows with the sample's values."""
        sources = [] if rule.command == "INSERT" else [f"{rule.table} old"]
        rows = [] if rule.command == "INSERT" else ["'old', old"]
        for c in self.free_columns(rule):
            values = ", ".join(map(literal, self.sample.values[rule.table, c.name]))
            sources.append(f"unnest(ARRAY[{values}]::{c.type}[]) free_{c.name}")
        if rule.command != "DELETE":
            row = self.new_row(rule, lambda c: f"free_{c.name}")
            sources.append(f"LATERAL (SELECT {', '.join(f'{v} AS {c.name}' for c, v in row)}) new")
            rows.append("'new', new")
        differs = "ROW(old.*) IS DISTINCT FROM ROW(new.*)" if rule.command == "UPDATE" else "true"
        return (f"SELECT jsonb_build_array(NULL, NULL, '{rule.name}', "
                f"jsonb_build_object({', '.join(rows)})) FROM {', '.join(sources)} "
                f"WHERE {differs} AND ({rule.condition or 'true'})")

    def waits(self):
        if self.has_clock:
            moments = ", ".join(map(literal, self.sample.moments))
            yield ("SELECT jsonb_build_array(NULL, NULL, NULL, NULL, moment) FROM "
                   f"unnest(ARRAY[{moments}]::timestamptz[]) moment WHERE moment > executor.now()")
