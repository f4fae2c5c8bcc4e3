"""Formulas over untyped tables, each with two spellings: SQL and Python.

The Python spelling reads tables from `db`, or from `negated_db` under an odd number of NOTs.
An execution passes one database as both; the envelope passes today's as the second.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from functools import cached_property
from math import inf

from extension import column_name

EPOCH = datetime(2026, 9, 1, tzinfo=timezone.utc)
MICROSECOND = timedelta(microseconds=1)
DAY = timedelta(days=1) // MICROSECOND
CALENDAR_CYCLE = 146097 * DAY  # 400 years
PYTHON_OPERATORS = {"=": "==", "<>": "!="}


def format_time(time):
    """Times are whole microseconds since EPOCH, or infinite."""
    if abs(time) == inf:
        return "infinity" if time > 0 else "-infinity"
    cycles, rest = divmod(time, CALENDAR_CYCLE)
    moment = EPOCH + rest * MICROSECOND
    return f"{moment.year + 400 * cycles}{str(moment)[4:]}"


def parse_time(text):
    """PostgreSQL's years go beyond Python's. Any year BC is as good as -infinity here."""
    if text.endswith(("infinity", "BC")):
        return inf if text == "infinity" else -inf
    year, rest = text.split("-", 1)
    cycles, year = divmod(int(year) - 2000, 400)
    moment = datetime.fromisoformat(f"{2000 + year}-{rest}")
    return (moment - EPOCH) // MICROSECOND + cycles * CALENDAR_CYCLE


@dataclass(frozen=True)
class Table:
    name: str
    slot: int  # its position in a database, which is a tuple of sets of rows
    arity: int
    key: int  # how many leading columns are unique; 0 for no key

    @property
    def partly_keyed(self):
        return 0 < self.key < self.arity

    def create(self):
        columns = [f"{column_name(i)} text NOT NULL" for i in range(self.arity)]
        if self.key:
            columns.append(f"UNIQUE ({', '.join(map(column_name, range(self.key)))})")
        return f"CREATE TABLE {self.name} ({', '.join(columns)})"


class Node:
    def walk(self, under_not=False):
        yield self, under_not
        for child in getattr(self, "children", ()):
            yield from child.walk(under_not or isinstance(self, Not))


@dataclass(frozen=True)
class Constant:
    value: str

    def sql(self):
        return f"'{self.value}'"

    def python(self):
        return repr(self.value)


@dataclass(frozen=True)
class Field:
    position: int

    def sql(self):
        return f"input.f{self.position + 1}"

    def python(self):
        return f"fields[{self.position}]"


@dataclass(frozen=True)
class Column:
    alias: str
    position: int

    def sql(self):
        return f"{self.alias}.{column_name(self.position)}"

    def python(self):
        return f"{self.alias}[{self.position}]"


@dataclass
class Compare(Node):
    left: object
    operator: str
    right: object

    def sql(self):
        return f"{self.left.sql()} {self.operator} {self.right.sql()}"

    def python(self, negated):
        return f"{self.left.python()} {PYTHON_OPERATORS[self.operator]} {self.right.python()}"


@dataclass
class Deadline(Node):
    operator: str
    time: int

    def sql(self):
        return f"input.started_at {self.operator} '{format_time(self.time)}'"

    def python(self, negated):
        return f"time {self.operator} {self.time}"


@dataclass
class And(Node):
    children: list

    def sql(self):
        return " AND ".join(child.sql() for child in self.children) or "true"

    def python(self, negated):
        return " and ".join(child.python(negated) for child in self.children) or "True"


@dataclass
class Or(Node):
    children: list

    def sql(self):
        return f"({' OR '.join(child.sql() for child in self.children)})"

    def python(self, negated):
        return f"({' or '.join(child.python(negated) for child in self.children)})"


@dataclass
class Not(Node):
    operand: Node

    @property
    def children(self):
        return [self.operand]

    def sql(self):
        return f"NOT {self.operand.sql()}"

    def python(self, negated):
        return f"not {self.operand.python(not negated)}"


@dataclass
class Select(Node):
    outputs: list
    sources: list  # of (alias, table)
    children: list  # the conjuncts of WHERE
    spelled_with_join: bool = False

    def sql(self, distinct=False, named=False):
        outputs = [f"{term.sql()} AS {column_name(i)}" if named else term.sql()
                   for i, term in enumerate(self.outputs)]
        words = ["SELECT", "DISTINCT" if distinct else "", ", ".join(outputs)]
        tables = [f"{table.name} {alias}" for alias, table in self.sources]
        if self.spelled_with_join and len(tables) > 1:
            words += ["FROM", " CROSS JOIN ".join(tables[:-1]), "JOIN", tables[-1],
                      "ON", And(self.children).sql()]
        else:
            words += ["FROM", ", ".join(tables)] if tables else []
            words += ["WHERE", And(self.children).sql()] if self.children else []
        return " ".join(filter(None, words))

    def python(self, negated):
        database = "negated_db" if negated else "db"
        row = "".join(f"{term.python()}, " for term in self.outputs)
        loops = " ".join(f"for {alias} in {database}[{table.slot}]"
                         for alias, table in self.sources) or "for _ in [0]"
        return f"[({row}) {loops} if {And(self.children).python(negated)}]"

    @cached_property
    def rows(self):
        return compile_formula(self)


@dataclass
class Exists(Node):
    select: Select
    spelled_with_in: bool = False

    @property
    def children(self):
        return [self.select]

    def sql(self):
        first, *rest = self.select.children or [None]
        if self.spelled_with_in and isinstance(first, Compare) and first.operator == "=":
            if not self.is_own(first.right):
                inner = Select([first.left], self.select.sources, rest)
                return f"{first.right.sql()} IN ({inner.sql()})"
        return f"EXISTS ({self.select.sql()})"

    def is_own(self, term):
        return isinstance(term, Column) and term.alias in dict(self.select.sources)

    def python(self, negated):
        return self.select.python(negated)


def compile_formula(formula):
    return eval(f"lambda db, negated_db, fields=None, time=None: {formula.python(False)}")


def tables_in(formula, only_negated=False):
    return {table for node, under_not in formula.walk()
            if isinstance(node, Select) and (under_not or not only_negated)
            for _, table in node.sources}


def has_inequality(formula):
    return any(isinstance(node, Compare) and node.operator == "<>" for node, _ in formula.walk())
