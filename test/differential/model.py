"""Process models over untyped tables, their queries, and the variant that a pair of them is."""

from collections import Counter, namedtuple
from dataclasses import dataclass
from functools import cached_property

from logic import (And, Column, Compare, Deadline, Exists, Not, Select, Table, compile_formula,
                   format_time, has_inequality, tables_in)
from scenario import Scenario, SqlProcess, SqlTransition, literal

CONSTANTS = ("a", "b", "c")
FIELDS = ("f1", "f2")

# `process` is a position in Model.processes.
Instance = namedtuple("Instance", "process place fields time")


def absence(table, terms):
    """The guard of "insert unless it is already there"."""
    equalities = [Compare(Column("g", i), "=", term) for i, term in enumerate(terms)]
    return Not(Exists(Select([], [("g", table)], equalities)))


@dataclass
class Write:
    table: Table
    select: Select
    guarded: bool = False

    @cached_property
    def guard(self):
        return absence(self.table, self.select.outputs)

    @cached_property
    def full_select(self):
        s = self.select
        return Select(s.outputs, s.sources, [*s.children, self.guard]) if self.guarded else s

    def sql(self):
        s = self.full_select
        if s.sources or s.children:
            return f"INSERT INTO {self.table.name} {s.sql()}"
        return f"INSERT INTO {self.table.name} VALUES ({', '.join(t.sql() for t in s.outputs)})"


@dataclass(eq=False)
class Transition:
    name: str
    source: str
    target: str
    conjuncts: list
    writes: list[Write]
    # The condition also guards the only write. Such a step ends its instance, so that this
    # guard, like a write's own, changes no reachable database and does not count as negation.
    guarded: bool = False

    @cached_property
    def condition(self):
        return And([*self.conjuncts, self.writes[0].guard] if self.guarded else self.conjuncts)

    @cached_property
    def enabled(self):
        return compile_formula(self.condition)

    def formulas(self):
        return [*self.conjuncts, *(write.select for write in self.writes)]


@dataclass
class Process:
    name: str
    closed: bool
    field_count: int
    transitions: list[Transition]

    @cached_property
    def exits(self):
        exits = {}
        for transition in self.transitions:
            exits.setdefault(transition.source, []).append(transition)
        return exits

    @cached_property
    def deadlines(self):
        return [node for t in self.transitions for formula in t.formulas()
                for node, _ in formula.walk() if isinstance(node, Deadline)]

    def places_from(self, place):
        reached = [place]
        for here in reached:
            reached += {t.target for t in self.exits.get(here, ())} - set(reached)
        return reached

    def create_table(self):
        fields = "".join(f"{name} text NOT NULL, " for name in FIELDS[:self.field_count])
        return (f"CREATE TABLE {self.table} (id int PRIMARY KEY, place text NOT NULL, "
                f"{fields}started_at timestamptz NOT NULL)")

    @property
    def table(self):
        return f"{self.name}_case{self.field_count}"

    def sql(self):
        return SqlProcess(self.name, self.table, self.closed, [
            SqlTransition(t.name, t.source, t.target,
                          t.condition.sql() if t.condition.children else None,
                          [write.sql() for write in t.writes])
            for t in self.transitions])


@dataclass
class Model:
    tables: list[Table]
    database: tuple
    processes: list[Process]
    instances: list[Instance]  # ids count from 1
    as_of: int
    until: float

    @cached_property
    def transitions(self):
        return [t for process in self.processes for t in process.transitions]

    @cached_property
    def written(self):
        return {write.table for t in self.transitions for write in t.writes}

    @cached_property
    def formulas(self):
        return [formula for t in self.transitions for formula in t.formulas()]

    @property
    def closed(self):
        return all(process.closed for process in self.processes)

    @cached_property
    def positive(self):
        return self.is_positive(self.formulas, self.written)

    @cached_property
    def has_inequality(self):
        return any(map(has_inequality, self.formulas))

    def is_positive(self, formulas, targets):
        """A key on part of a row is negation too: one row keeps another out."""
        return not (any(table.partly_keyed for table in targets)
                    or any(tables_in(f, only_negated=True) & self.written for f in formulas))

    def scenario(self):
        rows = [insert(table.name, sorted(self.database[table.slot]))
                for table in self.tables if self.database[table.slot]]
        rows += [insert(self.processes[i.process].table,
                        [(number, i.place, *i.fields, format_time(i.time))])
                 for number, i in enumerate(self.instances, 1)]
        return Scenario([t.create() for t in self.tables]
                        + [p.create_table() for p in self.processes],
                        rows, [p.sql() for p in self.processes],
                        format_time(self.as_of), format_time(self.until))


def insert(table, rows):
    values = ", ".join(f"({', '.join(map(literal, row))})" for row in rows)
    return f"INSERT INTO {table} VALUES {values}"


@dataclass
class Query:
    """A union of conjunctive queries, so its result only ever grows."""

    branches: list[Select]
    distinct: bool

    def sql(self):
        if len(self.branches) == 1:
            return self.branches[0].sql(self.distinct, named=True)
        union = " UNION " if self.distinct else " UNION ALL "
        return union.join(branch.sql(named=True) for branch in self.branches)

    def result(self, database):
        rows = [row for branch in self.branches for row in branch.rows(database, database)]
        return Counter(set(rows) if self.distinct else rows)

    def size(self, database):
        rows = [row for branch in self.branches for row in branch.rows(database, database)]
        return len(set(rows) if self.distinct else rows)

    @cached_property
    def has_inequality(self):
        return any(map(has_inequality, self.branches))


def relevant_transitions(model, tables):
    """By process number, the transitions that write one of the tables or lead to such a write."""
    relevant = {}
    for number, process in enumerate(model.processes):
        writers = [t for t in process.transitions if any(w.table in tables for w in t.writes)]
        if writers:
            sources = {t.source for t in writers}
            relevant[number] = [t for t in process.transitions if t in writers
                                or sources.intersection(process.places_from(t.target))]
    return relevant


def variant_of(model, query):
    """The row of the paper's table for the part of the model that the query depends on."""
    tables, read = set(), set()
    while (needed := read.union(*map(tables_in, query.branches))) != tables:
        tables = needed
        relevant = relevant_transitions(model, tables)
        transitions = [t for some in relevant.values() for t in some]
        formulas = [formula for t in transitions for formula in t.conjuncts]
        formulas += [w.select for t in transitions for w in t.writes if w.table in tables]
        read = set().union(*map(tables_in, formulas))
    if not relevant:
        return "no writer"
    closed = all(model.processes[number].closed for number in relevant)
    if model.is_positive(formulas, tables & model.written):
        if not read & model.written:
            return "rowo closed" if closed else "rowo open"
        if closed:
            return "positive closed"
        running = any(instance.process in relevant for instance in model.instances)
        return "positive open" if running else "positive fresh"
    if not closed:
        return "undecidable"
    cyclic = any(t.source in model.processes[number].places_from(t.target)
                 for number, some in relevant.items() for t in some)
    return "cyclic closed" if cyclic else "acyclic closed"
