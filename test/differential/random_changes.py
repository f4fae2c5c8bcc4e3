"""Random models that update and delete: change rules, writes of every kind, and the clock.

A wrong proof shows only where a proof almost holds. So each model has a part of the data that it
means to freeze: the rows in one state, their children, or the rows from before some time. Most
rules have a guard that protects that part, and some have one with a gap in it.
"""

import random
from dataclasses import dataclass, field

from random_change_reports import ChangeReportGenerator
from random_change_tables import (AS_OF, MOMENTS, PARENT, PLACES, TIME_COLUMN, Choices,
                                  generate_schema)
from scenario import Sample, Scenario, SqlProcess, SqlRule, SqlTransition

SEEDS_PER_SCHEMA = 20


@dataclass
class Effects:
    """What the model's statements name, to tell the reports that nothing can touch."""

    resized: set[str] = field(default_factory=set)  # tables with inserts or deletes
    assigned: set[tuple[str, str]] = field(default_factory=set)


class ModelGenerator(Choices):
    def __init__(self, rng, schema):
        super().__init__(rng, schema)
        self.effects = Effects()
        self.care = rng.choice((0.5, 0.85, 0.85, 1))  # how often a rule has its guard
        self.tables = rng.choice((("period", "move"), ("move", "item"), ("move",),
                                  ("period", "move", "item"), ("period", "move", "item")))

    def note(self, command, table, columns=()):
        if command != "UPDATE":
            self.effects.resized.add(table)
        self.effects.assigned |= {(table, column) for column in columns}
        if "x" in columns:
            self.effects.assigned.add((table, "g"))
        if command == "DELETE":
            for child, action in self.schema.actions.items():
                if PARENT[child] == table and action in ("CASCADE", "SET NULL"):
                    self.shapes.add(f"ON DELETE {action}")
                    self.note(*(("DELETE", child) if action == "CASCADE"
                                else ("UPDATE", child, [table])))

    def is_not_frozen(self, row):
        frozen, (first, second) = self.frozen, self.unfrozen
        return self.one_of(f"{row}.state <> {frozen}", f"{row}.state <> {frozen}",
                           f"{row}.state = {first}", f"{row}.state IN ({first}, {second})",
                           f"{row}.state < {frozen}")

    def parent_is_not_frozen(self, table, row):
        parent, alias = PARENT[table], self.alias()
        rows = f"FROM {parent} {alias} WHERE {alias}.id = {row}.{parent}"
        if parent in PARENT and self.chance(0.3):
            return f"EXISTS (SELECT {rows} AND {self.parent_is_not_frozen(parent, alias)})"
        return self.one_of(f"EXISTS (SELECT {rows} AND {self.is_not_frozen(alias)})",
                           f"EXISTS (SELECT {rows} AND {self.is_not_frozen(alias)})",
                           f"NOT EXISTS (SELECT {rows} AND {alias}.state = {self.frozen})",
                           f"(SELECT {alias}.state {rows}) <> {self.frozen}",
                           f"{row}.{parent} IN (SELECT {alias}.id FROM {parent} {alias} "
                           f"WHERE {self.is_not_frozen(alias)})")

    def is_recent(self, time):
        """Bounded lateness, in its usual spellings."""
        days = self.one_of(1, 2, 2, 3)
        span, after = f"interval '{days} days'", self.one_of(">", ">=")
        self.shapes.add("bounded lateness")
        return self.one_of(f"{time} {after} now() - {span}", f"{time} + {span} {after} now()",
                           f"{span} {after} now() - {time}",
                           f"{time}::date {after} current_date - {days}",
                           f"{time} BETWEEN current_timestamp - {span} AND current_timestamp")

    def guard(self, table, row):
        """A condition that keeps a change of the row away from the frozen data."""
        if self.schema.has_clock and table in TIME_COLUMN and self.chance(0.6):
            return self.is_recent(f"{row}.{TIME_COLUMN[table]}")
        if table == "item" or table == "move" and self.chance(0.5):
            return self.parent_is_not_frozen(table, row)
        return self.is_not_frozen(row)

    def deadline(self):
        self.shapes.add("deadline")
        moment = self.one_of(*MOMENTS, "2026-09-09 00:00+00")
        return self.one_of(f"now() {self.one_of('<', '<', '<=', '>', '>=')} '{moment}'",
                           f"current_date {self.one_of('<', '<=', '=', '>')} '{moment[:10]}'")

    def lookup(self, terms):
        """A test of some table, tied to the terms."""
        table, alias = self.one_of(*self.tables, *self.tables, "log", "job"), self.alias()
        own = self.terms(table, alias)
        tests = [self.comparison(own, terms)] + [self.comparison(own, [])] * self.chance(0.5)
        if table == "job":
            tests[1:] = [f"{alias}.place {self.one_of('=', '<>')} '{self.one_of(*PLACES)}'"]
        rows = f"FROM {table} {alias} WHERE {' AND '.join(tests)}"
        return self.pick({
            "EXISTS": f"EXISTS (SELECT {rows})", "NOT EXISTS": f"NOT EXISTS (SELECT {rows})",
            "count": f"(SELECT count(*) {rows}) {self.one_of('< 2', '= 1', '>= 2')}",
            "NOT IN": f"{self.one_of(*terms)} NOT IN (SELECT {self.one_of(*own)} {rows})"},
            (5, 6, 1, 1))

    def conjunct(self, terms):
        if self.schema.has_clock and self.chance(0.25):
            return self.deadline()
        if self.chance(0.08):
            self.shapes.add("OR")
            return f"({self.conjunct(terms)} OR {self.conjunct(terms)})"
        return self.lookup(terms) if self.chance(0.55) else self.comparison(terms, terms)

    def rule(self, name):
        table = self.one_of(*self.tables) if self.chance(0.92) else "job"
        command = self.one_of("INSERT", "UPDATE", "UPDATE", "UPDATE", "DELETE")
        settable, columns = self.schema.settable(table), None
        if command == "UPDATE" and (table == "job" or self.chance(0.9)):
            columns = self.some_of(settable + ["state"] * ("state" in settable), (1, 1, 1, 2))
        elif command == "INSERT" and (table == "job" or self.chance(0.6)):
            columns = ["id", *(c for c in settable if self.chance(0.6))]
        rows = {"INSERT": ["new"], "UPDATE": ["old", "new"], "DELETE": ["old"]}[command]
        tests = []
        if table != "job":
            # Moving a row into the frozen state is how it gets frozen; other columns need a guard.
            guarded = ["old"] if columns == ["state"] or columns == ["x"] else rows
            tests = [self.guard(table, row) for row in guarded if self.chance(self.care)]
        if command == "UPDATE" and "state" in (columns or settable) and self.chance(0.7):
            tests.append(self.one_of(f"new.state = {self.one_of(*self.unfrozen, self.constant())}",
                                     "new.state > old.state", self.is_not_frozen("new")))
        terms = [term for row in rows for term in self.terms(table, row)]
        tests += [self.conjunct(terms) for _ in range(self.one_of(0, 0, 1, 1, 2))]
        self.shapes.add(f"{command} rule")
        self.note(command, table, (columns or settable) if command == "UPDATE" else ())
        return SqlRule(name, table, command, " AND ".join(tests) or None, columns)

    def assigned_value(self, table, column, terms):
        if column in ("place", "review"):
            return f"'{self.one_of(*PLACES)}'"
        if column in TIME_COLUMN.values():
            return self.one_of("now()", "current_date", "DEFAULT", "now() - interval '2 days'",
                               f"'{self.one_of(*self.schema.values[table, column])}'")
        if column == "n":
            return self.one_of("1", "2", "3", "3 - item.n", "least(item.n + 1, 3)", "item.n - 1")
        if self.chance(0.1):
            return self.one_of("DEFAULT", *["NULL"] * ((table, column) in self.schema.nullable))
        if self.chance(0.1):
            self.shapes.add("subquery as a value")
            source, alias = self.one_of(*self.tables), self.alias()
            return (f"(SELECT {alias}.x FROM {source} {alias} "
                    f"WHERE {alias}.id = {self.one_of('input.x', 'input.y')})")
        return self.term(terms)

    def assignments(self, table, columns, terms):
        """A unique column never takes another's value, or success would depend on row order."""
        self.note("UPDATE", table, columns)
        return ", ".join(f"{c} = " + self.assigned_value(
            table, c, self.inputs if (table, c) in self.schema.unique else terms) for c in columns)

    def where(self, table):
        own = self.terms(table, table)
        tests = [f"{table}.id = {self.term(self.inputs)}" if self.chance(0.5)
                 else self.comparison(own, self.inputs)]
        if self.chance(self.care * 0.8):
            tests.append(self.guard(table, table))
        return " AND ".join(tests + [self.conjunct(own)] * self.chance(0.15))

    def update(self, table):
        columns = self.some_of(self.schema.settable(table), (1, 1, 2))
        terms, source, where = self.inputs + self.terms(table, table), "", self.where(table)
        if table in PARENT and self.chance(0.2):
            self.shapes.add("UPDATE FROM")
            source, terms = f" FROM {PARENT[table]} up", terms + self.terms(PARENT[table], "up")
            where += f" AND up.id = {table}.{PARENT[table]}"
        return f"UPDATE {table} SET {self.assignments(table, columns, terms)}{source} WHERE {where}"

    def delete(self, table):
        self.note("DELETE", table)
        return f"DELETE FROM {table} WHERE {self.where(table)}"

    def insert(self, table):
        self.note("INSERT", table)
        columns = ["id", *(c for c in self.schema.settable(table) if c != "n" and self.chance(0.7))]
        values = [self.term(self.inputs),
                  *(self.assigned_value(table, c, self.inputs) for c in columns[1:])]
        return f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join(values)})"

    def upsert(self, table):
        columns = self.some_of(self.schema.settable(table), (1, 1, 2))
        terms = self.terms(table, "excluded") + self.terms(table, table)
        where = f" WHERE {self.guard(table, table)}" if self.chance(self.care * 0.8) else ""
        return (f"{self.insert(table)} ON CONFLICT (id) DO UPDATE "
                f"SET {self.assignments(table, columns, terms)}{where}")

    def copy(self, table):
        self.note("INSERT", "log")
        own = self.terms(table, table)
        return (f"INSERT INTO log SELECT {self.one_of(*own)}, {self.term(own + self.inputs)} "
                f"FROM {table} WHERE {self.comparison(own, self.inputs)}")

    def write_to_instances(self):
        own = "id = input.id"
        others = f"id <> input.id AND {self.comparison(['x', 'y'], self.inputs)}"
        shape = self.one_of("sets its input", "sets its input", "sets others' input",
                            "moves others", "starts another", "deletes instances")
        self.shapes.add(shape)
        if shape == "starts another":
            self.note("INSERT", "job")
            return (f"INSERT INTO job (id, place, x, y) VALUES ({self.one_of(1, 2, 3, 3)}, "
                    f"'{self.one_of('start', *PLACES)}', {self.term(self.inputs)}, input.x)")
        if shape == "deletes instances":
            self.note("DELETE", "job")
            return f"DELETE FROM job WHERE {self.one_of(own, others)}"
        column = self.one_of(*(("place", "review") if shape == "moves others" else ("x", "y")))
        where = own if shape == "sets its input" else self.one_of(others, others, "x = input.x")
        return (f"UPDATE job SET {self.assignments('job', [column], self.inputs + ['job.y'])} "
                f"WHERE {where}")

    def write(self):
        if self.chance(0.2):
            return self.write_to_instances()
        kind = self.one_of(self.update, self.update, self.update, self.delete, self.delete,
                           self.insert, self.insert, self.upsert, self.copy)
        self.shapes.add(f"{kind.__name__} in a write")
        return kind(self.one_of(*self.tables))

    def transition(self, name, source, target, other_column):
        tests = [self.conjunct(self.inputs) for _ in range(self.one_of(0, 0, 1, 1, 1, 2))]
        if self.chance(0.12):
            tests.append(f"input.{other_column} {self.one_of('=', '<>')} '{self.one_of(*PLACES)}'")
        if self.schema.has_clock and self.chance(0.3):
            tests.append(self.one_of("", "", "NOT ") + f"({self.is_recent('input.started_at')})")
        writes = [self.write() for _ in range(self.one_of(0, 1, 1, 1, 1, 2, 2))]
        return SqlTransition(name, source, target, " AND ".join(tests) or None, writes)

    def process(self, name, place_column, other_column, size):
        reached, transitions = ["start"], []
        for number in range(size):
            source = self.one_of(*reached, reached[-1])
            target = self.one_of(*(PLACES if self.chance(0.2) else
                                   PLACES[PLACES.index(source) + 1:][:2] or PLACES))
            reached += [target] * (target not in reached)
            transitions.append(self.transition(f"t{number}", source, target, other_column))
        closed, timed = self.chance(0.75), self.chance(0.8)
        self.shapes |= {"closed process" if closed else "open process"}
        self.shapes |= set() if timed else {"no start time"}
        self.note("UPDATE", "job", [place_column])
        if not closed:
            self.note("INSERT", "job")
        return SqlProcess(name, "job", closed, transitions, place_column,
                          "started_at" if timed else None)

    def model(self):
        rule_count, size = self.one_of((3, 0), (4, 0), (5, 0), (0, 3), (0, 4), (1, 3), (2, 2))
        processes = [self.process("work", "place", "review", size)] if size else []
        if size and self.chance(0.25):
            self.shapes.add("two status columns")
            processes.append(self.process("audit", "review", "place", 2))
        return processes, [self.rule(f"r{number}") for number in range(rule_count)]


def has_all_values(schema, rules):
    """The instances' ids, places and start times have more values than the schema lists."""
    return schema.type == "grade" and all(
        rule.table != "job" or rule.command == "DELETE" or set(rule.columns) <= {"x", "y"}
        for rule in rules)


def generate(seed, report_count):
    schema = generate_schema(seed // SEEDS_PER_SCHEMA)
    rng = random.Random(f"changes {seed}")
    generator = ModelGenerator(rng, schema)
    processes, rules = generator.model()
    reports = ChangeReportGenerator(rng, schema, generator.tables, generator.effects)
    until = rng.choice(("infinity", "infinity", "infinity", MOMENTS[2]))
    scenario = Scenario(schema.statements, list(schema.rows(rng)), processes, AS_OF, until,
                        rules=rules)
    return Sample(scenario, [reports.report() for _ in range(report_count)],
                  generator.shapes | schema.shapes, schema.values, MOMENTS,
                  has_all_values(schema, rules), schema.name)
