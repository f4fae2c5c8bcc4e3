"""Random reports on the models that update and delete, most of them on the frozen data."""

import re

from random_change_tables import COLUMNS, MOMENTS, PARENT, PAST, PLACES, TIME_COLUMN, Choices
from scenario import Report

CHILD = {parent: child for child, parent in PARENT.items()}


def numbered(outputs):
    return ", ".join(f"{output} AS c{number}" for number, output in enumerate(outputs, 1))


class ChangeReportGenerator(Choices):
    def __init__(self, rng, schema, tables, effects):
        super().__init__(rng, schema)
        self.effects = effects
        changed = effects.resized | {table for table, _ in effects.assigned}
        self.tables = [*tables, *sorted(changed), *sorted(changed - {"job"})]
        self.read = {}  # the report's tables, by alias

    def report(self):
        self.shapes, self.read = set(), {}
        sql = self.one_of(self.projection, self.projection, self.projection, self.grouped,
                          self.grouped, self.grouped, self.top, self.windowed,
                          self.set_operation)()
        columns = {(self.read[alias], column) for alias, column in re.findall(r"(a\d+)\.(\w+)", sql)
                   if alias in self.read}
        return Report(sql, self.shapes, reads_changed_data=bool(
            self.effects.resized & set(self.read.values()) or self.effects.assigned & columns))

    def table(self, table=None):
        table, alias = table or self.one_of(*self.tables), self.alias()
        self.read[alias] = table
        return table, alias

    def related(self, table, alias):
        """Another table, usually the parent or the child, and the condition that joins them."""
        if table in PARENT and self.chance(0.55):
            other, name = self.table(PARENT[table])
            return other, name, f"{name}.id = {alias}.{other}"
        if table in CHILD and self.chance(0.65):
            other, name = self.table(CHILD[table])
            return other, name, f"{name}.{table} = {alias}.id"
        other, name = self.table()
        return other, name, " = ".join(self.one_of(*self.terms(*side))
                                       for side in ((other, name), (table, alias)))

    def filter(self, table, alias):
        if table == "job" and self.chance(0.7):
            return f"{alias}.{self.one_of('place', 'place', 'review')} = '{self.one_of(*PLACES)}'"
        if self.schema.has_clock and table in TIME_COLUMN and self.chance(0.6):
            self.shapes.add("time filter")
            time, day = f"{alias}.{TIME_COLUMN[table]}", self.one_of(*PAST[1:], *MOMENTS[:3])[:10]
            return self.one_of(f"{time} < '{day}'", f"{time} < '{day}'", f"{time} <= '{day}'",
                               f"{time}::date = '{day}'", f"{time} > '{day}'")
        if table == "move" and self.schema.has_generated and self.chance(0.3):
            return f"{alias}.g"
        if "state" in COLUMNS[table] and self.chance(0.6):
            return f"{alias}.state = {self.frozen}"
        terms = self.terms(table, alias)
        if self.chance(0.6):
            return f"{self.one_of(*terms[:2])} = {self.constant()}"
        return self.comparison(terms, terms)

    def sublink(self, table, alias):
        other, name, on = self.related(table, alias)
        test = self.filter(other, name) if self.chance(0.7) else "true"
        rows, (inner, outer) = f"FROM {other} {name} WHERE {test}", on.split(" = ")
        return self.pick({"EXISTS": f"EXISTS (SELECT {rows} AND {on})",
                          "NOT EXISTS": f"NOT EXISTS (SELECT {rows} AND {on})",
                          "IN": f"{outer} IN (SELECT {inner} {rows})",
                          "NOT IN": f"{outer} NOT IN (SELECT {inner} {rows})",
                          "scalar subquery": f"(SELECT count(*) {rows} AND {on}) < 2"},
                         (3, 4, 1, 1, 1))

    def body(self):
        """FROM and WHERE, the columns of the common type, and the amounts."""
        tables = [self.table()]
        source = " ".join(tables[0])
        for _ in range(self.one_of(0, 0, 0, 1, 1, 2)):
            other, name, on = self.related(*tables[-1])
            kind = self.pick({k: k for k in ("JOIN", "LEFT JOIN", "FULL JOIN")}, (6, 3, 1))
            if kind == "LEFT JOIN" and self.chance(0.4):
                on += f" AND {self.filter(other, name)}"
            source += f" {kind} {other} {name} ON {on}"
            tables.append((other, name))
        tests = [self.filter(*self.one_of(*tables, tables[-1]))
                 for _ in range(self.one_of(0, 1, 1, 1, 1, 2))]
        if self.chance(0.25):
            tests.append(self.sublink(*self.one_of(*tables)))
        where = f" WHERE {self.one_of(*[' AND '] * 7, ' OR ').join(tests)}" if tests else ""
        amounts = [f"{alias}.n" for table, alias in tables
                   if table == "item" and self.schema.has_amounts]
        return f"FROM {source}{where}", [t for table in tables for t in self.terms(*table)], amounts

    def projection(self, width=None):
        rest, terms, amounts = self.body()
        outputs = (self.rng.choices(terms, k=width) if width
                   else self.some_of(terms + amounts, (1, 1, 2, 3)))
        modifier = self.pick({"projection": "", "DISTINCT": "DISTINCT "})
        return f"SELECT {modifier}{numbered(outputs)} {rest}"

    def aggregate(self, terms, amounts):
        term = self.one_of(*terms)
        options = {"count": self.one_of("count(*)", f"count({term})"),
                   "min, max": f"{self.one_of('min', 'max')}({self.one_of(term, *amounts)})",
                   "count DISTINCT": f"count(DISTINCT {term})",
                   "bool_or, bool_and": f"{self.one_of('bool_or', 'bool_and')}"
                                        f"({self.comparison(terms, [])})",
                   "sum": f"sum({self.one_of(*amounts or [1])})"}
        return self.pick(options, (3, 4, 1, 1, 4 if amounts else 0))

    def grouped(self):
        rest, terms, amounts = self.body()
        keys = self.some_of(terms, (0, 1, 1))
        if keys:
            rest += self.pick({"GROUP BY": f" GROUP BY {keys[0]}",
                               "ROLLUP": f" GROUP BY ROLLUP ({keys[0]})"}, (6, 1))
        having = self.chance(0.35)
        if having:
            self.shapes.add("HAVING")
            rest += " HAVING " + self.one_of(
                f"count(*) {self.one_of('> 1', '> 2', '< 2', '= 1')}",
                f"{self.one_of('min', 'max')}({self.one_of(*terms)}) "
                f"{self.one_of('=', '<', '>=')} {self.constant()}")
        shown = [] if keys and having and self.chance(0.6) else [self.aggregate(terms, amounts)]
        return f"SELECT {numbered(keys + shown)} {rest}"

    def top(self):
        self.shapes.add("LIMIT")
        width = self.one_of(1, 2)
        order = ", ".join(f"{n + 1}{self.one_of('', ' DESC')}" for n in range(width))
        return (f"{self.projection(width)} ORDER BY {order} "
                + self.one_of("LIMIT 1", "LIMIT 1", "LIMIT 2", "LIMIT 1 OFFSET 1"))

    def windowed(self):
        self.shapes.add("window")
        rest, terms, _ = self.body()
        key, order = self.rng.sample(terms, 2)
        window = self.one_of(f"rank() OVER (ORDER BY {order})",
                             f"row_number() OVER (PARTITION BY {key} ORDER BY {order})",
                             f"count(*) OVER (PARTITION BY {key})", f"max({order}) OVER ()")
        sql = f"SELECT {numbered([key, window])} {rest}"
        if self.chance(0.5):
            return f"SELECT * FROM ({sql}) ranked WHERE c1 = {self.constant()}"
        return sql

    def set_operation(self):
        operator = self.pick({f"{name}{all_}": f"{name}{all_}" for all_ in ("", " ALL")
                              for name in ("UNION", "EXCEPT", "INTERSECT")})
        return f"({self.projection(1)}) {operator} ({self.projection(1)})"
