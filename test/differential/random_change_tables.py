"""The tables of the models that update and delete: periods, their moves and those moves' items,
a log with no key, and the instances. Keys, states and most other columns have one type."""

import random
from functools import lru_cache
from itertools import count

from scenario import literal

PARENT = {"move": "period", "item": "move"}
TIME_COLUMN = {"move": "at", "item": "day"}
PLACES = ("start", "p1", "p2", "end")

AS_OF = "2026-09-10 00:00+00"
MOMENTS = (AS_OF, "2026-09-11 00:00+00", "2026-09-12 00:00+00", "2026-09-12 12:00+00",
           "2026-09-30 00:00+00")
PAST = ("2026-09-01 00:00+00", "2026-09-07 00:00+00", "2026-09-08 00:00+00", "2026-09-09 00:00+00")

# The constants of each type, of which the last is the frozen state, and values that no rule names.
TYPES = {"grade": (("a", "b", "c"), ()), "text": (("a", "b", "c"), ("bb",)),
         "int": (("1", "2", "4"), ("3",))}
COLUMNS = {"period": ("id", "state", "x"), "move": ("id", "period", "state", "x"),
           "item": ("id", "move", "x"), "log": ("x", "y"), "job": ("x", "y")}
CHECKS = {"period": "state <> {1} OR x IS NOT NULL", "move": "x <> {0} OR state = {0}",
          "item": "x <> {1} OR move <> {0}", "job": "place <> 'p2' OR x <> {1}", "log": "x <> y"}


class ChangeSchema:
    def __init__(self, number):
        rng = random.Random(f"change schema {number}")
        self.name = f"changes {number}"
        self.type = rng.choice(("grade", "grade", "grade", "text", "int"))
        self.constants, unnamed = TYPES[self.type]
        self.has_clock = rng.random() < 0.35
        self.has_amounts = rng.random() < 0.4
        self.has_generated = rng.random() < 0.2
        self.actions = {table: rng.choice((None, "NO ACTION", "CASCADE", "CASCADE", "SET NULL"))
                        for table in PARENT}
        self.unique = {(table, "x") for table in ("period", "move") if rng.random() < 0.15}
        self.checked = {table for table in CHECKS if rng.random() < 0.15}
        self.nullable = {(table, column) for table, columns in COLUMNS.items() for column in columns
                         if column not in ("id", "state") and rng.random() < 0.6}
        self.nullable |= {(t, PARENT[t]) for t, a in self.actions.items() if a == "SET NULL"
                          and rng.random() < 0.8}
        self.values = {(table, column): [*self.constants, *unnamed,
                                         *[None] * ((table, column) in self.nullable)]
                       for table, columns in COLUMNS.items() for column in columns}
        self.add_other_values()
        self.statements = ["CREATE TYPE grade AS ENUM ('a', 'b', 'c')",
                           *(self.create(rng, table) for table in COLUMNS)]
        features = {"clock": self.has_clock, "generated column": self.has_generated,
                    "unique column": self.unique, "CHECK": self.checked, f"type {self.type}": True}
        self.shapes = {name for name, present in features.items() if present}

    def add_other_values(self):
        self.values |= {("job", "id"): [1, 2, 3, 4], ("job", "place"): PLACES,
                        ("job", "review"): ("start", *PLACES), ("job", "started_at"): MOMENTS}
        if self.has_amounts:
            self.values["item", "n"] = [0, 1, 2, 3]
        if self.has_clock:
            self.values["move", "at"] = [*PAST, *MOMENTS[:3]]
            self.values["item", "day"] = [time[:10] for time in self.values["move", "at"]]

    def settable(self, table):
        return [column for owner, column in self.values
                if owner == table and column not in ("id", "started_at")]

    def column(self, rng, table, column):
        if column == "id":
            return f"id {self.type} PRIMARY KEY"
        text = f"{column} {self.type}"
        if (table, column) not in self.nullable:
            text += f" NOT NULL DEFAULT '{rng.choice(self.constants[:2])}'"
        if column == PARENT.get(table) and self.actions[table]:
            text += f" REFERENCES {column} ON DELETE {self.actions[table]}"
        return text + " UNIQUE" * ((table, column) in self.unique)

    def create(self, rng, table):
        parts = [self.column(rng, table, column) for column in COLUMNS[table]]
        if table == "job":
            parts[:0] = ["id int PRIMARY KEY", "place text NOT NULL DEFAULT 'start'",
                         "review text NOT NULL DEFAULT 'start'",
                         "started_at timestamptz NOT NULL DEFAULT "
                         + ("now()" if self.has_clock else f"'{AS_OF}'")]
        optional = [("move", self.has_clock, "at timestamptz NOT NULL DEFAULT now()"),
                    ("item", self.has_clock, "day date NOT NULL DEFAULT current_date"),
                    ("item", self.has_amounts,
                     "n int NOT NULL DEFAULT 1 CHECK (n BETWEEN 0 AND 3)"),
                    ("move", self.has_generated,
                     "g boolean GENERATED ALWAYS AS (x = {0}) STORED"),
                    (table, table in self.checked, f"CHECK ({CHECKS[table]})")]
        parts += [text.format(*map(literal, self.constants))
                  for owner, present, text in optional if owner == table and present]
        return f"CREATE TABLE {table} ({', '.join(parts)})"

    def stored_row(self, rng, table, present):
        row = {column: rng.choice([v for v in values if v is None or v in self.constants]
                                  if column in COLUMNS[table] else values[:4])
               for (owner, column), values in self.values.items() if owner == table}
        if "state" in row and rng.random() < 0.3:
            row["state"] = self.constants[-1]
        if table in PARENT and (self.actions[table] or rng.random() < 0.8):
            row[PARENT[table]] = rng.choice(present[PARENT[table]])
        if table == "job":
            row |= {"place": rng.choice(("start", "start", "start", "p1")), "review": "start",
                    "started_at": rng.choice(PAST[1:])}
        return row

    def satisfies_check(self, table, row):
        first, second = self.constants[:2]
        return table not in self.checked or {
            "period": lambda: row["state"] != second or row["x"] is not None,
            "move": lambda: row["x"] != first or row["state"] == first,
            "item": lambda: row["x"] != second or row["move"] != first,
            "job": lambda: True,
            "log": lambda: row["x"] != row["y"]}[table]()

    def rows(self, rng):
        present = {}
        for table in COLUMNS:
            ids = {"job": [1, 2][:rng.randint(1, 2)], "log": [None] * rng.randint(0, 1)}.get(
                table, rng.sample(self.constants, rng.choice((1, 2, 2, 2, 3))))
            present[table], taken = ids, set()
            for id_ in ids:
                row = self.stored_row(rng, table, present)
                while not self.satisfies_check(table, row) or row["x"] in taken:
                    row = self.stored_row(rng, table, present)
                taken |= {row["x"]} if (table, "x") in self.unique else set()
                row |= {"id": id_} if id_ else {}
                yield (f"INSERT INTO {table} ({', '.join(row)}) "
                       f"VALUES ({', '.join(map(literal, row.values()))})")


generate_schema = lru_cache(maxsize=1)(ChangeSchema)


class Choices:
    """What the generators of models and of reports share. Notes in `shapes` what it uses."""

    def __init__(self, rng, schema):
        self.rng, self.schema = rng, schema
        self.shapes = set()
        self.aliases = count()
        *self.unfrozen, self.frozen = map(literal, schema.constants)
        self.inputs = self.terms("job", "input")

    def chance(self, probability):
        return self.rng.random() < probability

    def one_of(self, *options):
        return self.rng.choice(options)

    def some_of(self, options, counts):
        return sorted(set(self.rng.choices(options, k=self.rng.choice(counts))))

    def pick(self, options, weights=None):
        """Options map a shape's name to its spelling."""
        shape, = self.rng.choices(list(options), weights)
        self.shapes.add(shape)
        return options[shape]

    def alias(self):
        return f"a{next(self.aliases)}"

    def constant(self):
        return literal(self.rng.choice(self.schema.constants))

    def terms(self, table, row):
        """The row's columns of the common type."""
        return [f"{row}.{column}" for column in COLUMNS[table]]

    def term(self, terms):
        if terms and self.chance(0.6):
            return self.rng.choice(terms)
        return f"{self.constant()}::{self.schema.type}"

    def comparison(self, terms, others):
        left = self.rng.choice(terms)
        if self.chance(0.07):
            return f"{left} IS {self.one_of('', 'NOT ')}NULL"
        operator = self.one_of("=", "=", "=", "=", "=", "<>", "<>", "<", ">=", "IS DISTINCT FROM")
        others = [other for other in others if other != left]
        right = self.rng.choice(others) if others and self.chance(0.7) else self.constant()
        return f"{left} {operator} {right}"
