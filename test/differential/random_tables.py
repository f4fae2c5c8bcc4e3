"""Random typed tables, with the features that real ones have."""

from dataclasses import dataclass, field

from scenario import literal
from sql_types import (BOOLEAN, DATE, GRADE, NUMBER, PLACE, TEXT, TIME, TYPES, Ref, Type,
                       common_value, constant)

FEATURES = ("serial", "default", "generated", "json", "key", "partial key", "expression key",
            "check", "partitions", "inheritance", "dropped column")


@dataclass
class TypedColumn:
    name: str
    type: Type
    nullable: bool

    def definition(self):
        return f"{self.name} {self.type.name}{'' if self.nullable else ' NOT NULL'}"


@dataclass
class TypedTable:
    name: str
    columns: list[TypedColumn]  # those that writes list
    features: set[str] = field(default_factory=set)
    derived: list[Ref] = field(default_factory=list)  # further columns that queries may read
    statements: list[str] = field(default_factory=list)
    spellings: list[str] = field(default_factory=list)  # ways to read it or a part of it
    target: str = ""  # what writes name

    def __post_init__(self):
        self.spellings, self.target = [self.name], self.name

    def refs(self, alias):
        own = [Ref(column.name, column.type.family) for column in self.columns]
        return [Ref(f"{alias}.{ref.sql}", ref.family) for ref in own + self.derived]

    @property
    def column_list(self):
        return ", ".join(column.name for column in self.columns)

    @property
    def keyed(self):
        return any(feature.endswith("key") for feature in self.features)

    @property
    def has_comparable_rows(self):
        """A serial's next value is arbitrary, and json has no equality."""
        return not self.features & {"serial", "json"}


class TableGenerator:
    def __init__(self, rng):
        self.rng = rng
        self.key_family = rng.choice((TEXT, TEXT, NUMBER, NUMBER, GRADE))
        self.families = [self.key_family, *rng.sample((TEXT, NUMBER, BOOLEAN, GRADE, DATE), 2)]
        self.usual_types = {family: self.any_type(family) for family in self.families}

    def any_type(self, family):
        return self.rng.choice([t for t in TYPES if t.family is family])

    def column(self, name, family):
        type_ = self.usual_types[family] if self.rng.random() < 0.8 else self.any_type(family)
        return TypedColumn(name, type_, nullable=self.rng.random() < 0.5)

    def columns(self, others):
        families = [self.key_family, *self.rng.sample(self.families[1:], others)]
        return [self.column(name, family) for name, family in zip("kxy", families)]

    def constant(self, family):
        return constant(self.rng, family)

    def stored_value(self, column):
        if column.nullable and self.rng.random() < 0.2:
            return None
        if column.type.name == "timestamp" and self.rng.random() < 0.5:
            return self.rng.choice(column.type.edges)
        return common_value(self.rng, column.type.family)

    def rows(self, table, count, into=None):
        """Rows that break a constraint are left out."""
        for _ in range(count):
            values = ", ".join(literal(self.stored_value(column)) for column in table.columns)
            statement = (f"INSERT INTO {into or table.name} ({table.column_list}) "
                         f"VALUES ({values}) ON CONFLICT DO NOTHING")
            if table.features & {"check", "partitions"}:
                statement = (f"DO $$ BEGIN {statement}; "
                             "EXCEPTION WHEN check_violation THEN NULL; END $$")
            yield statement

    def fixed_table(self):
        table = TypedTable("lookup", self.columns(2))
        table.statements = [create(table.name, map(TypedColumn.definition, table.columns))]
        return table

    def instances_table(self):
        table = TypedTable("cases", self.columns(self.rng.randint(1, 2)), {"serial"},
                           [Ref("place", PLACE), Ref("started_at", TIME)])
        table.statements = [create(table.name, [
            "id int PRIMARY KEY", "place text NOT NULL", "started_at timestamptz NOT NULL",
            *map(TypedColumn.definition, table.columns)])]
        return table

    def written_table(self, name):
        features = set(self.rng.sample(FEATURES, self.rng.choice((0, 0, 1, 1, 2, 3))))
        if "partitions" in features:
            features -= {"inheritance", "expression key", "generated"}
        table = TypedTable(name, self.columns(self.rng.randint(1, 2)), features)
        parts = self.table_elements(table)
        table.statements = [create(name, parts)]
        if "partitions" in features:
            self.partition(table)
        if "dropped column" in features:
            table.statements.append(f"ALTER TABLE {name} DROP COLUMN junk")
        if "inheritance" in features:
            table.target = f"{name}_child"
            table.spellings += [name, f"ONLY {name}", table.target]
            table.statements.append(f"CREATE TABLE {table.target} () INHERITS ({name})")
        table.statements += self.keys(table)
        return table

    def table_elements(self, table):
        second = table.columns[1].type.family
        optional = {
            "dropped column": "junk int",
            "serial": "id serial",
            "default": f"d {second.base} DEFAULT {self.constant(second)}",
            "json": "j json DEFAULT '{}'",
            "check": f"CHECK (x <> {self.constant(second)} OR "
                     f"k = {self.constant(self.key_family)})",
            "generated": f"g boolean GENERATED ALWAYS AS (x > {self.constant(second)}) STORED"}
        table.derived = [ref for feature, ref in (("default", Ref("d", second)),
                                                  ("generated", Ref("g", BOOLEAN)))
                         if feature in table.features]
        return [*(text for feature, text in optional.items() if feature in table.features),
                *map(TypedColumn.definition, table.columns)]

    def partition(self, table):
        """Without a default partition, some rows fit nowhere."""
        first, *others = map(literal, self.key_family.common)
        rest = self.rng.choice(("DEFAULT", "DEFAULT", f"FOR VALUES IN ({', '.join(others)})"))
        heaps = [f"{table.name}_first", f"{table.name}_rest"]
        table.spellings += [table.name, *heaps]
        table.statements[0] += " PARTITION BY LIST (k)"
        table.statements += [f"CREATE TABLE {heap} PARTITION OF {table.name} {bound}"
                             for heap, bound in zip(heaps, (f"FOR VALUES IN ({first})", rest))]

    def keys(self, table):
        second = self.constant(table.columns[1].type.family)
        expression = "lower(k)" if self.key_family is TEXT else f"k, (x = {second})"
        keys = {"key": "(k)", "partial key": f"(k) WHERE x <> {second}",
                "expression key": f"({expression})"}
        return [f"CREATE UNIQUE INDEX ON {table.target} {key}"
                for feature, key in keys.items() if feature in table.features]


def create(name, elements):
    return f"CREATE TABLE {name} ({', '.join(elements)})"
