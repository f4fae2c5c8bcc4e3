"""A random process over typed tables, with reports on them."""

import random
from collections import namedtuple
from itertools import count

from random_expressions import ExpressionGenerator
from random_reports import CONJUNCTIVE, ReportGenerator
from random_tables import TableGenerator
from scenario import Sample, Scenario, SqlProcess, SqlTransition, literal
from sql_types import DATE, DEFINITIONS, NUMBER, TIME, of_family

AS_OF = TIME.common[1]
MOMENTS = (AS_OF, "2026-09-04 00:00:00.000001+00", "2026-09-05 23:59:59.999999+00", TIME.common[2],
           "2026-09-06 00:00:00.000001+00", "2027-01-01 00:00+00")
PLACES = ("start", "p1", "p2", "end")
PERIODS = ("CREATE TABLE period AS SELECT * FROM (VALUES "
           "(DATE '2026-01-01', DATE '2026-01-31', true), ('2026-02-01', '2026-02-28', {}), "
           "('2026-03-01', NULL, false)) p (starts, ends, locked)")

Schema = namedtuple("Schema", "families fixed written instances")

# What conditions and writes may use while the contract still promises a verdict.
DECIDED_WHEN_OPEN = {"EXISTS", "negation on a fixed table", "deadline", "stored deadline", "<>",
                     "<", "copying write", "serial", "default", "json", "partitions",
                     "inheritance", "dropped column"}
DECIDED_WHEN_CLOSED = DECIDED_WHEN_OPEN | {"negation on a written table", "key", "partial key",
                                           "expression key", "generated", "check",
                                           "converting write"}


class ProcessGenerator(ExpressionGenerator):
    def __init__(self, rng, schema):
        super().__init__(rng)
        self.schema = schema
        self.plain = self.chance(0.45)
        self.aliases = (f"a{n}" for n in count())
        self.inputs = schema.instances.refs("input")[:len(schema.instances.columns)]

    def source(self, table=None):
        """A table with an alias, its columns, and a test that ties it to the input."""
        table = table or self.rng.choice([*self.schema.written, self.schema.fixed])
        refs = table.refs(alias := next(self.aliases))
        where = self.equality(refs, self.inputs)
        if self.chance(0.3):
            where += f" AND {self.comparison(self.comparable(refs), self.inputs)}"
        return f"{self.rng.choice(table.spellings)} {alias}", refs, where

    def comparison(self, ref, others):
        operator = self.rng.choice(("=", "=", "<>", self.ordering()))
        self.shapes |= {"=": set(), "<>": {"<>"}}.get(operator, {"<"})
        return f"{ref.sql} {operator} {self.term(others, ref.family, 0.4)}"

    def exists(self, table=None):
        table, _, where = self.source(table)
        return f"EXISTS (SELECT FROM {table} WHERE {where})"

    def conjunct(self):
        if self.chance(0.35):
            if self.plain or self.chance(0.5):
                return self.comparison(self.rng.choice(self.inputs), [])
            return self.test(self.inputs)
        dates = of_family(self.inputs, DATE)
        if dates and self.chance(0.35):
            self.shapes.add("stored deadline")
            return (f"{self.rng.choice(('', 'NOT ', 'NOT '))}EXISTS (SELECT FROM period p "
                    f"WHERE p.locked AND {dates[0].sql} BETWEEN p.starts AND p.ends)")
        if not self.plain and self.chance(0.55):
            return self.pick({"count": self.count_test, "outer join": self.outer_join_test,
                              "NOT IN": self.not_in, "ALL": self.beats_all,
                              "OR": lambda: f"({self.conjunct()} OR {self.conjunct()})",
                              "reads instances": self.occupancy_test})
        return self.pick({
            "EXISTS": self.exists,
            "negation on a fixed table": lambda: f"NOT {self.exists(self.schema.fixed)}",
            "negation on a written table":
                lambda: f"NOT {self.exists(self.rng.choice(self.schema.written))}",
            "deadline": lambda: f"input.started_at {self.ordering()} {self.constant(TIME)}"})

    def count_test(self):
        table, _, where = self.source()
        operator = self.rng.choice(("<", "<", ">=", "="))
        return f"(SELECT count(*) FROM {table} WHERE {where}) {operator} {self.constant(NUMBER)}"

    def outer_join_test(self):
        (left, left_refs, where), (right, right_refs, _) = self.source(), self.source()
        return (f"EXISTS (SELECT FROM {left} LEFT JOIN {right} ON {right_refs[0].sql} = "
                f"{left_refs[0].sql} WHERE {where} AND {right_refs[1].sql} IS NULL)")

    def not_in(self):
        table, refs, _ = self.source()
        return f"input.k NOT IN (SELECT {refs[0].sql} FROM {table})"

    def beats_all(self):
        table, refs, _ = self.source()
        return f"input.k {self.ordering()} ALL (SELECT {refs[0].sql} FROM {table})"

    def occupancy_test(self):
        return (f"{self.rng.choice(('', 'NOT '))}EXISTS (SELECT FROM cases other WHERE other.k = "
                f"input.k AND other.place = '{self.rng.choice(PLACES[1:])}')")

    def written_value(self, refs, column):
        family = column.type.family
        if not self.plain and self.chance(0.2):
            self.shapes.add("computed write")
            return self.computed(refs, family)
        if column.nullable and self.chance(0.05):
            return "NULL"
        return self.term(refs, family, 0.35)

    def write(self):
        """Only a table with no key takes several rows at once: a key would pick one of them."""
        table = self.rng.choice(self.schema.written)
        head = f"INSERT INTO {table.target} ({table.column_list})"
        tail = " ON CONFLICT DO NOTHING" if table.keyed and self.chance(0.4) else ""
        copies = not table.keyed and self.chance(0.3)
        source, refs, where = self.source() if copies else (None, [], None)
        values = [self.written_value(self.inputs + refs, column) for column in table.columns]
        if copies:
            self.shapes.add("copying write")
            return f"{head} SELECT {', '.join(values)} FROM {source} WHERE {where}"
        numbers = [i for i, column in enumerate(table.columns) if column.type.family is NUMBER]
        if numbers and not self.plain and self.chance(0.2):
            self.shapes.add("aggregate write")
            source, _, where = self.source()
            values[self.rng.choice(numbers)] = "count(*) + 1"
            return f"{head} SELECT {', '.join(values)} FROM {source} WHERE {where}{tail}"
        return f"{head} VALUES ({', '.join(values)}){tail}"

    def process(self, closed):
        reached, transitions = ["start"], []
        for number in range(self.rng.randint(3, 5)):
            source = self.rng.choice(reached)
            target = self.rng.choice(PLACES[PLACES.index(source) + 1:])
            if self.chance(0.12):
                target = self.rng.choice(reached)
            if target not in (*reached, "end"):
                reached.append(target)
            conjuncts = [self.conjunct() for _ in range(self.rng.choice((0, 0, 1, 1, 1, 2)))]
            writes = [self.write() for _ in range(self.rng.choice((0, 1, 1, 1, 1, 2, 2)))]
            transitions.append(SqlTransition(f"t{number}", source, target,
                                             " AND ".join(conjuncts) or None, writes))
        return SqlProcess("work", self.schema.instances.name, closed, transitions)


def running_instances(rng, tables, instances, process):
    for number in range(rng.randint(2, 3) if process.closed else rng.randint(0, 2)):
        place = "start" if rng.random() < 0.7 else rng.choice(process.transitions).target
        values = [number + 1, place, rng.choice(TIME.common[:2]),
                  *map(tables.stored_value, instances.columns)]
        yield f"INSERT INTO {instances.name} VALUES ({', '.join(map(literal, values))})"


def input_values(column):
    """The common values are listed more often, since only they join with stored rows."""
    return [*column.type.family.common * 3, *column.type.edges, *[None] * 2 * column.nullable]


def generate(seed, report_count, closed_rate=0.5):
    rng = random.Random(f"scenario {seed}")
    tables = TableGenerator(rng)
    schema = Schema(tables.families, tables.fixed_table(),
                    [tables.written_table("entry"), tables.written_table("note")],
                    tables.instances_table())
    everything = [schema.fixed, *schema.written, schema.instances]
    processes = ProcessGenerator(rng, schema)
    process = processes.process(closed=rng.random() < closed_rate)
    shapes = processes.shapes.union(*(table.features for table in schema.written))
    types = {column.type for table in everything for column in table.columns}
    if len(types) > len({type_.family for type_ in types}):
        shapes.add("converting write")

    statements = [*DEFINITIONS, *(s for table in everything for s in table.statements)]
    if "stored deadline" in shapes:
        statements.append(PERIODS.format(rng.choice(("true", "false", "NULL"))))
    rows = list(tables.rows(schema.fixed, rng.randint(3, 5)))
    for table in schema.written:
        rows += tables.rows(table, rng.randint(1, 2))
        rows += tables.rows(table, rng.randint(0, 2), into=table.target)
    rows += running_instances(rng, tables, schema.instances, process)

    generator = ReportGenerator(rng, schema)
    reports = [generator.report() for _ in range(report_count)]
    for report in reports:
        report.must_be_decided = CONJUNCTIVE in report.shapes and shapes <= (
            DECIDED_WHEN_CLOSED if process.closed else DECIDED_WHEN_OPEN)
    until = rng.choice(("infinity", "infinity", TIME.common[2]))
    values = {("cases", column.name): input_values(column) for column in schema.instances.columns}
    return Sample(Scenario(statements, rows, [process], AS_OF, until, generator.views), reports,
                  shapes | {"closed process" if process.closed else "open process"}, values,
                  MOMENTS)
