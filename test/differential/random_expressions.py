"""Random scalar expressions and predicates, with no subqueries."""

from sql_types import BOOLEAN, DATE, NUMBER, OPAQUE, TEXT, TIME, constant, of_family


class ExpressionGenerator:
    """Notes in `shapes` each construct that it uses."""

    def __init__(self, rng):
        self.rng = rng
        self.shapes = set()

    def chance(self, probability):
        return self.rng.random() < probability

    def pick(self, options):
        """Options map a shape's name to a function that spells it."""
        shape = self.rng.choice(list(options))
        self.shapes.add(shape)
        return options[shape]()

    def constant(self, family):
        return constant(self.rng, family)

    def comparable(self, refs):
        return self.rng.choice([ref for ref in refs if ref.family is not OPAQUE])

    def term(self, refs, family, constant_rate=0.15):
        columns = of_family(refs, family)
        if columns and not self.chance(constant_rate):
            return self.rng.choice(columns).sql
        return self.constant(family)

    def equality(self, refs, others):
        """Joins a column to one of the others if their families allow, and filters it if not."""
        pairs = [(a.sql, b.sql) for a in refs if a.family is not OPAQUE
                 for b in of_family(others, a.family) if a != b]
        if pairs:
            return " = ".join(self.rng.choice(pairs))
        ref = self.comparable(refs)
        return f"{ref.sql} = {self.constant(ref.family)}"

    def computed(self, refs, family):
        term = self.term(refs, family, 0)
        options = {
            "COALESCE": lambda: f"coalesce({term}, {self.term(refs, family, 0.6)})",
            "NULLIF": lambda: f"nullif({term}, {self.constant(family)})",
            "CASE": lambda: f"CASE WHEN {self.test(refs)} THEN {term}"
                            + self.rng.choice(("", f" ELSE {self.constant(family)}")) + " END",
            "GREATEST": lambda: f"greatest({term}, {self.constant(family)})"}
        spellings = {NUMBER: ("({} + 1.0)", "({} * 1.2)", "(4.0 - {})", "{}::numeric(12)"),
                     TEXT: ("upper({})", "({} || 'b')", "left({}, 1)"),
                     BOOLEAN: ("(NOT {})",),
                     DATE: ("({}::date + 1)", "date_trunc('month', {})::date",
                            "CAST({} AS timestamp)")}.get(family)
        if spellings and self.chance(0.5):
            options = {"operator": lambda: self.rng.choice(spellings).format(term)}
        return self.pick(options)

    def value(self, refs, family):
        return self.computed(refs, family) if self.chance(0.15) else self.term(refs, family, 0.05)

    def ordering(self):
        return self.rng.choice(("<", "<=", ">", ">="))

    def test(self, refs):
        """One comparison or the like."""
        ref = self.comparable(refs)
        family, column = ref.family, ref.sql
        if family in (DATE, TIME) and self.chance(0.5):
            return self.date_filter(column, family)
        if family is BOOLEAN and self.chance(0.5):
            self.shapes.add("boolean test")
            return self.rng.choice(("{}", "NOT {}", "{} IS NOT TRUE")).format(column)
        if self.chance(0.3):
            return f"{column} = {self.constant(family)}"
        other = self.term([r for r in refs if r != ref], family, 0.6)
        items = ", ".join(self.constant(family) for _ in range(2))
        items += ", NULL" if self.chance(0.15) else ""
        not_ = self.rng.choice(("", "NOT "))
        return self.pick({
            "<>": lambda: f"{column} <> {other}",
            "<": lambda: f"{column} {self.ordering()} {other}",
            "BETWEEN": lambda: f"{column} {not_}BETWEEN {other} AND {self.constant(family)}",
            "IN list": lambda: f"{column} {not_}IN ({items})",
            "IS NULL": lambda: f"{column} IS {not_}NULL",
            "IS DISTINCT": lambda: f"{column} IS {not_}DISTINCT FROM {other}",
            "computed test": lambda: f"{self.computed(refs, family)} = {other}"})

    def date_filter(self, column, family):
        self.shapes.add("date filter")
        day = self.rng.choice(family.common)[:10]
        return self.rng.choice((
            f"date_trunc('month', {column}) = '{day[:8]}01'",
            f"extract(year FROM {column}) = {self.rng.choice((2025, 2026))}",
            f"extract(month FROM {column}) = {int(day[5:7])}",
            f"{column}::date = '{day}'",
            f"{column} {self.ordering()} to_date('{day}', 'YYYY-MM-DD')",
            f"{column} {self.ordering()} TIMESTAMP '{day} 12:00'",
            f"({column} >= '{day}' AND {column} < DATE '{day}' + interval '1 month')"))
