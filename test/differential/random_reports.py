"""Random SELECT statements of every shape that a report takes, nested in each other."""

from collections import namedtuple
from itertools import count

from extension import column_name
from random_expressions import ExpressionGenerator
from scenario import Report
from sql_types import BOOLEAN, DATE, NUMBER, OPAQUE, TEXT, Ref

# A relation's columns are c1, c2 and so on. Its rows never depend on the plan.
Relation = namedtuple("Relation", "sql families")
Source = namedtuple("Source", "sql refs")

CONJUNCTIVE = "union of conjunctive queries"
INSTANCES = "instances table"


def select(outputs, rest, modifier=""):
    columns = ", ".join(f"{ref.sql} AS {column_name(i)}" for i, ref in enumerate(outputs))
    return Relation(f"SELECT {modifier}{columns} {rest}", [ref.family for ref in outputs])


def columns_of(alias, relation):
    return [Ref(f"{alias}.{column_name(i)}", family) for i, family in enumerate(relation.families)]


class ReportGenerator(ExpressionGenerator):
    def __init__(self, rng, schema):
        super().__init__(rng)
        self.schema = schema
        self.numbers = count()
        self.views = []

    def report(self):
        self.shapes = set()
        relation = self.conjunctive() if self.chance(0.2) else self.relation(self.rng.randint(0, 2))
        return Report(relation.sql, self.shapes or {"filter"})

    def name(self, prefix="t"):
        return f"{prefix}{next(self.numbers)}"

    def some(self, refs, most):
        """The first can be compared."""
        first = self.comparable(refs)
        others = [ref for ref in refs if ref != first]
        return [first, *self.rng.sample(others, min(len(others), self.rng.randrange(most)))]

    def table(self, plain=False):
        schema, alias = self.schema, self.name()
        table, = self.rng.choices([*schema.written, schema.fixed, schema.instances], (5, 4, 3, 1))
        refs = table.refs(alias)
        if table is schema.instances:
            self.shapes.add(INSTANCES)
        if not plain and table.has_comparable_rows and self.chance(0.08):
            self.shapes.add("whole row")
            refs.append(Ref(alias, OPAQUE))
        return Source(f"{self.rng.choice(table.spellings)} {alias}", refs)

    def conjunctive(self):
        self.shapes.add(CONJUNCTIVE)
        distinct, branches = self.chance(0.5), []
        for _ in range(self.rng.choice((1, 1, 2))):
            sources = [self.table(plain=True) for _ in range(self.rng.randint(1, 2))]
            refs = [ref for source in sources for ref in source.refs]
            tests = [self.equality(source.refs, sources[0].refs) for source in sources[1:]]
            tests += [self.equality(refs, []) for _ in range(self.rng.randint(0, 2))]
            if self.chance(0.3):
                inner = self.table(plain=True)
                tests.append(
                    f"EXISTS (SELECT FROM {inner.sql} WHERE {self.equality(inner.refs, refs)})")
            outputs = self.some(refs, 2) if not branches else [
                Ref(self.term(refs, family, 0), family) for family in branches[0].families]
            rest = f"FROM {', '.join(s.sql for s in sources)} WHERE {' AND '.join(tests) or 'true'}"
            branches.append(select(outputs, rest, "DISTINCT " if distinct else ""))
        union = " UNION " if distinct else " UNION ALL "
        return Relation(union.join(branch.sql for branch in branches), branches[0].families)

    def item(self, depth):
        """A table, a subquery or a view."""
        if depth <= 0 or self.chance(0.45):
            return self.table()
        relation, alias = self.relation(depth - 1), self.name()
        if self.chance(0.2):
            self.shapes.add("view")
            self.views.append(f"CREATE VIEW {(view := self.name('v'))} AS {relation.sql}")
            return Source(f"{view} {alias}", columns_of(alias, relation))
        self.shapes.add("subquery in FROM")
        return Source(f"({relation.sql}) {alias}", columns_of(alias, relation))

    def source(self, depth):
        source = self.item(depth)
        for _ in range(self.rng.choice((0, 0, 0, 0, 1, 1, 2) if depth >= 0 else (0, 0, 0, 1))):
            source = self.lateral(source) if self.chance(0.15) else self.join(source, depth)
        return source

    def join(self, left, depth):
        right = self.item(depth - 1)
        kind = self.rng.choice(("JOIN", "LEFT JOIN") * 2 + ("RIGHT JOIN", "FULL JOIN"))
        on = self.equality(right.refs, left.refs)
        if kind == "FULL JOIN" and not any(on.endswith(f"= {ref.sql}") for ref in left.refs):
            kind = "LEFT JOIN"
        if self.chance(0.35):
            on += f" AND {self.test(left.refs + right.refs)}"
        self.shapes.add(kind)
        return Source(f"{left.sql} {kind} {right.sql} ON {on}", left.refs + right.refs)

    def lateral(self, left):
        self.shapes.add("LATERAL")
        inner = self.rng.choice((self.projection, self.grouped, self.top))(-1, left.refs)
        kind, alias = self.rng.choice(("JOIN", "LEFT JOIN")), self.name()
        return Source(f"{left.sql} {kind} LATERAL ({inner.sql}) {alias} ON true",
                      left.refs + columns_of(alias, inner))

    def body(self, depth, outer):
        """FROM and WHERE, correlated with the outer columns if there are any."""
        source = self.source(depth)
        tests = [self.equality(source.refs, outer)] if outer else []
        tests += [self.predicate(source.refs, depth)
                  for _ in range(self.rng.choice((0, 0, 1) if outer else (0, 0, 1, 1, 1, 1, 2)))]
        where = f" WHERE {' AND '.join(tests)}" if tests else ""
        return f"FROM {source.sql}{where}", source.refs

    def predicate(self, refs, depth):
        if self.chance(0.25):
            first, second = self.predicate(refs, depth), self.predicate(refs, depth - 1)
            return self.pick({
                "OR": lambda: f"({first} OR {second})",
                "NOT": lambda: f"NOT ({first} {self.rng.choice(('AND', 'OR'))} {second})",
                "truth test": lambda: self.rng.choice((
                    f"(({first}) IS NOT TRUE AND {second})", f"(({first}) = ({second}))",
                    f"CASE WHEN {first} THEN {second} ELSE {self.test(refs)} END"))})
        if depth >= 0 and self.chance(0.35):
            return self.sublink(refs, depth - 1)
        ref = self.rng.choice(refs)
        if ref.family is OPAQUE:
            return f"{ref.sql} IS NOT NULL"
        if ref.family is DATE and self.chance(0.1):
            self.shapes.add("now()")
            return f"{ref.sql} {self.ordering()} {self.rng.choice(('now()', 'current_date'))}"
        return self.test(refs)

    def sublink(self, refs, depth):
        ref = self.comparable(refs)
        outer = refs if self.chance(0.3) else ()

        def column():
            return self.projection(depth, outer, [ref.family]).sql

        def rows():
            return self.rng.choice((self.projection,) * 4 + (self.grouped,))(depth, refs).sql

        return self.pick({
            "EXISTS": lambda: f"EXISTS ({rows()})",
            "NOT EXISTS": lambda: f"NOT EXISTS ({rows()})",
            "IN": lambda: f"{ref.sql} IN ({column()})",
            "NOT IN": lambda: f"{ref.sql} NOT IN ({column()})",
            "ANY": lambda: f"{ref.sql} {self.ordering()} ANY ({column()})",
            "ALL": lambda: f"{ref.sql} {self.rng.choice(('=', '<>', '<', '>='))} ALL ({column()})",
            "scalar subquery": lambda: f"{ref.sql} {self.rng.choice(('=', '<', '>='))} "
                                       + self.scalar(depth, outer, ref.family)})

    def scalar(self, depth, outer, family):
        rest, refs = self.body(depth, outer)
        if self.chance(0.25):
            return f"(SELECT {self.term(refs, family, 0)} {rest} ORDER BY 1 LIMIT 1)"
        return f"(SELECT {self.aggregate(refs, family).sql} {rest})"

    def aggregate(self, refs, family=None, window=False):
        ref = self.comparable(refs)
        family = family or self.rng.choice((NUMBER, ref.family))
        argument = self.value(refs, family)
        distinct = "DISTINCT " if not window and self.chance(0.25) else ""
        calls = [f"{name}({argument})" for name in (
            ("bool_and", "bool_or") if family is BOOLEAN else ("min", "max"))]
        if family is NUMBER:
            calls += ["count(*)", f"count({distinct}{self.rng.choice(refs).sql})",
                      f"{self.rng.choice(('sum', 'sum', 'avg'))}({distinct}{argument})"]
        if family is TEXT and not window:
            calls.append(f"string_agg({distinct}({argument})::text, ',' "
                         f"ORDER BY ({argument})::text)")
        call = self.rng.choice(calls)
        self.shapes.add("DISTINCT aggregate" if "(DISTINCT" in call else "aggregate")
        if self.chance(0.2):
            self.shapes.add("FILTER")
            call += f" FILTER (WHERE {self.test(refs)})"
        return Ref(call, family)

    def relation(self, depth):
        return self.rng.choice((
            self.projection, self.projection, self.projection, self.grouped, self.grouped,
            self.grouped, self.top, self.distinct_on, self.windowed, self.set_operation,
            self.set_operation, self.cte, self.recursive))(depth)

    def projection(self, depth, outer=(), families=None):
        rest, refs = self.body(depth, outer)
        if families:
            outputs = [Ref(self.value(refs, family), family) for family in families]
        else:
            outputs = [ref if ref.family is OPAQUE
                       else Ref(self.value(refs, ref.family), ref.family)
                       for ref in self.some(refs, 3)]
            if depth >= 0 and self.chance(0.15):
                self.shapes.add("scalar subquery")
                outputs.append(Ref(self.scalar(depth - 1, refs, NUMBER), NUMBER))
        distinct = self.chance(0.35)
        self.shapes |= {"DISTINCT"} if distinct else set()
        return select(outputs, rest, "DISTINCT " if distinct else "")

    def grouped(self, depth, outer=()):
        rest, refs = self.body(depth, outer)
        keys = self.some(refs, 2) if self.chance(0.65) else []
        names = ", ".join(key.sql for key in keys)
        if keys and self.chance(0.25):
            self.shapes.add("grouping sets")
            rest += " GROUP BY " + self.rng.choice((
                f"ROLLUP ({names})", f"CUBE ({names})",
                f"GROUPING SETS (({keys[0].sql}), ({keys[-1].sql}), ())"))
        elif keys:
            self.shapes.add("GROUP BY")
            rest += f" GROUP BY {names}"
        if self.chance(0.35):
            self.shapes.add("HAVING")
            tested = keys if keys and self.chance(0.3) else [self.aggregate(refs)]
            rest += f" HAVING {self.test(tested)}"
        shown = self.rng.choice((0, 1, 1, 2) if keys else (1, 1, 2))
        return select(keys + [self.aggregate(refs) for _ in range(shown)], rest)

    def total_order(self, expressions):
        directions = ("", "", " DESC", " DESC NULLS LAST", " NULLS FIRST")
        return ", ".join(f"{e}{self.rng.choice(directions)}" for e in expressions)

    def top(self, depth, outer=()):
        self.shapes.add("LIMIT")
        inner = self.rng.choice((self.projection, self.grouped))(depth, outer)
        width = len(inner.families)
        order = self.total_order(self.rng.sample(range(1, width + 1), width))
        limit = self.rng.choice(("LIMIT 1", "LIMIT 2", "LIMIT 1 OFFSET 1", "OFFSET 1",
                                 "FETCH FIRST 1 ROW WITH TIES"))
        return Relation(f"{inner.sql} ORDER BY {order} {limit}", inner.families)

    def distinct_on(self, depth):
        self.shapes.add("DISTINCT ON")
        rest, refs = self.body(depth, ())
        outputs = self.some(refs, 3)
        order = self.total_order(ref.sql for ref in outputs)
        return select(outputs, f"{rest} ORDER BY {order}", f"DISTINCT ON ({outputs[0].sql}) ")

    def windowed(self, depth):
        self.shapes.add("window")
        rest, refs = self.body(depth, ())
        outputs = self.some(refs, 3)
        partition = f"PARTITION BY {outputs[0].sql} " if self.chance(0.6) else ""
        order = f"ORDER BY {self.total_order(ref.sql for ref in reversed(outputs))}"
        if self.chance(0.5):
            function = self.aggregate(refs, window=True)
            order = self.rng.choice(("", order))
        else:
            function = self.rng.choice((Ref("row_number()", NUMBER), Ref("rank()", NUMBER),
                                        Ref(f"lag({outputs[0].sql})", outputs[0].family)))
        outputs.append(Ref(f"{function.sql} OVER ({partition}{order})", function.family))
        return select(outputs, rest)

    def set_operation(self, depth):
        families = self.rng.choices(self.schema.families, (3, 1, 1), k=self.rng.randint(1, 2))
        sql = self.projection(depth - 1, (), families).sql
        for _ in range(self.rng.choice((1, 1, 1, 2))):
            operator = self.rng.choice(("UNION", "EXCEPT", "INTERSECT"))
            operator += self.rng.choice(("", " ALL"))
            self.shapes.add(operator)
            sql = f"({sql}) {operator} ({self.projection(depth - 1, (), families).sql})"
        if self.chance(0.2):
            self.shapes.add("constant row")
            sql = f"({sql}) UNION ALL SELECT {', '.join(map(self.constant, families))}"
        return Relation(sql, families)

    def cte(self, depth):
        self.shapes.add("CTE")
        inner, name, alias = self.relation(depth - 1), self.name("w"), self.name()
        refs = columns_of(alias, inner)
        rest = f"FROM {name} {alias}"
        if self.chance(0.4):
            again = columns_of(other := self.name(), inner)
            rest += f" JOIN {name} {other} ON {self.equality(again, refs)}"
            refs += again
        outer = select(self.some(refs, 3), f"{rest} WHERE {self.predicate(refs, depth - 1)}")
        mode = self.rng.choice(("", "", "MATERIALIZED "))
        return Relation(f"WITH {name} AS {mode}({inner.sql}) {outer.sql}", outer.families)

    def recursive(self, depth):
        """Follows stored values, so it ends either by UNION or by its counter."""
        self.shapes.add("recursive CTE")
        family, name = self.schema.families[0], self.name("w")
        rest, refs = self.body(depth - 1, ())
        left, right = self.table(plain=True), self.table(plain=True)
        counted = self.chance(0.4)
        first = f"SELECT ({self.term(refs, family, 0)})::{family.base}, 1 {rest}"
        later = (f"SELECT {right.refs[0].sql}::{family.base}, {name}.c2{' + 1' * counted} "
                 f"FROM {name} JOIN {left.sql} ON {left.refs[0].sql} = {name}.c1 "
                 f"JOIN {right.sql} ON {self.equality(right.refs[1:], left.refs)} "
                 f"WHERE {name}.c2 < 3")
        columns = columns_of(name, Relation("", [family, NUMBER]))
        where = f" WHERE {self.test(columns)}" if self.chance(0.5) else ""
        return Relation(f"WITH RECURSIVE {name} (c1, c2) AS ({first} UNION{' ALL' * counted} "
                        f"{later}) SELECT c1, c2 FROM {name}{where}", [family, NUMBER])
