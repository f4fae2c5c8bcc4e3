"""Reports that no single change alters, but a sequence of changes does: none may be proved.

Those are where an envelope can go wrong, and other random models seldom have one. The models here
are so small that Python can run many, and keep just such reports.
"""

import itertools
import operator
import random
from collections import Counter, namedtuple

from extension import Extension
from scenario import Scenario, SqlRule
from server import Failure
from verdicts import NO_WITNESSES, alone

MAX_STEPS = 4
MAX_STATES = 400
REPORTS_TRIED = 40
REPORTS_KEPT = 4

COLUMNS = ("id", "a", "b")  # only b can be NULL, and in the child it may refer to the parent
TABLES = ("parent", "child")
TYPES = {"grade": ("'a'", "'b'", "'c'"), "int": ("1", "2", "3"), "text": ("'a'", "'b'", "'c'"),
         "date": ("'2026-01-01'", "'2026-01-02'", "'2026-01-03'")}
OPERATORS = {"=": operator.eq, "<>": operator.ne, "<": operator.lt, ">=": operator.ge}
SETTINGS = [alone("row envelope", *NO_WITNESSES),
            alone("full envelope", *NO_WITNESSES, "mdbp.max_rules = 60", "mdbp.max_facts = 20000"),
            alone("exploring", "mdbp.max_replay_steps = 200")]

# A piece of SQL, and the same as a function of a state and of rows by their aliases.
Term = namedtuple("Term", "sql value")
Rule = namedtuple("Rule", "table command columns condition")


def column(alias, position):
    return Term(f"{alias}.{COLUMNS[position]}", lambda state, rows: rows[alias][position])


def compare(left, name, right):
    def value(state, rows):
        a, b = left.value(state, rows), right.value(state, rows)
        return a is not None and b is not None and OPERATORS[name](a, b)
    return Term(f"{left.sql} {name} {right.sql}", value)


def connect(word, parts):
    combine = all if word == "AND" else any
    return Term("(" + f" {word} ".join(part.sql for part in parts) + ")",
                lambda state, rows: combine(part.value(state, rows) for part in parts))


class Model:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.type = rng.choice(list(TYPES))
        self.on_delete = rng.choice([None, None, "CASCADE", "SET NULL"])
        self.aliases = itertools.count()
        parents = self.rows([0, 1, 2, None])
        children = self.rows([row[0] for row in parents] + [None])
        self.today = (parents, children)
        self.rules = [self.rule() for _ in range(rng.randint(2, 4))]

    def rows(self, b_values):
        return frozenset((key, self.rng.randrange(3), self.rng.choice(b_values))
                         for key in self.rng.sample(range(3), self.rng.randint(1, 2)))

    def literal(self, value):
        return "NULL" if value is None else TYPES[self.type][value]

    def comparison(self, own, others):
        rng = self.rng
        value = rng.randrange(3)
        right = (column(rng.choice(others), rng.randrange(3)) if others
                 else Term(self.literal(value), lambda state, rows: value))
        return compare(column(own, rng.choice([0, 1, 1, 2])), rng.choice(["=", *OPERATORS]), right)

    def subquery(self, outer):
        alias, table = f"x{next(self.aliases)}", self.rng.randrange(2)
        negated = self.rng.random() < 0.45
        tests = self.rng.choice([[outer], [[]], [outer, []], [outer, outer]])
        body = connect("AND", [self.comparison(alias, others) for others in tests])
        return Term(f"{'NOT ' * negated}EXISTS (SELECT FROM {TABLES[table]} {alias}"
                    f" WHERE {body.sql})",
                    lambda state, rows: negated != any(body.value(state, {**rows, alias: row})
                                                       for row in state[table]))

    def test(self, aliases):
        kind = self.rng.random()
        if kind < 0.1:
            return connect("OR", [self.test(aliases), self.test(aliases)])
        if kind < 0.35:
            return self.subquery(aliases)
        return self.comparison(self.rng.choice(aliases), aliases if kind < 0.6 else [])

    def condition(self, aliases):
        return connect("AND", [self.test(aliases) for _ in range(self.rng.randint(1, 2))])

    def rule(self):
        command = self.rng.choice(["UPDATE"] * 3 + ["INSERT", "DELETE"])
        aliases = {"UPDATE": ["old", "new"], "INSERT": ["new"], "DELETE": ["old"]}[command]
        columns = self.rng.choice([[1], [2], [1, 2]]) if command == "UPDATE" else []
        return Rule(self.rng.choice([0, 0, 1]), command, columns, self.condition(aliases))

    def report(self):
        rng = self.rng
        tables = {f"r{n}": rng.choice([0, 0, 1]) for n in range(rng.choice([1, 1, 2]))}
        where = self.condition(list(tables))
        shown = [column(rng.choice(list(tables)), rng.randrange(3))
                 for _ in range(rng.randint(1, 2))]
        listed = ", ".join(term.sql for term in shown)
        select, group, summarize = rng.choice([
            (listed, "", Counter), (f"DISTINCT {listed}", "", set),
            (f"{listed}, count(*)", f" GROUP BY {listed}", Counter), ("count(*)", "", len),
            (f"max({shown[0].sql})", "",
             lambda result: max((row[0] for row in result if row[0] is not None), default=None))])

        def value(state):
            joined = (dict(zip(tables, rows))
                      for rows in itertools.product(*(state[table] for table in tables.values())))
            return summarize([tuple(term.value(state, rows) for term in shown)
                              for rows in joined if where.value(state, rows)])
        items = ", ".join(f"{TABLES[table]} {alias}" for alias, table in tables.items())
        return Term(f"SELECT {select} FROM {items} WHERE {where.sql}{group}", value)

    def scenario(self):
        def table(name, reference=""):
            return (f"CREATE TABLE {name} (id {self.type} PRIMARY KEY, a {self.type} NOT NULL,"
                    f" b {self.type}{reference})")
        reference = f" REFERENCES parent ON DELETE {self.on_delete}" if self.on_delete else ""
        rows = [f"INSERT INTO {name} VALUES ({', '.join(map(self.literal, row))})"
                for name, rows in zip(TABLES, self.today) for row in sorted(rows)]
        rules = [SqlRule(f"r{n}", TABLES[rule.table], rule.command, rule.condition.sql,
                         [COLUMNS[position] for position in rule.columns])
                 for n, rule in enumerate(self.rules)]
        return Scenario(["CREATE TYPE grade AS ENUM ('a', 'b', 'c')", table("parent"),
                         table("child", reference)],
                        rows, [], "2026-09-10 00:00+00", "infinity", rules=rules)


def changes_of(rule, rows):
    """Each pair of an old and a new row that the rule's command and columns allow."""
    every_row = list(itertools.product(range(3), range(3), [0, 1, 2, None]))
    if rule.command == "DELETE":
        return [(old, None) for old in rows]
    if rule.command == "INSERT":
        return [(None, new) for new in every_row if all(new[0] != row[0] for row in rows)]
    return [(old, new) for old in rows for new in every_row
            if all(new[i] == old[i] for i in range(3) if i not in rule.columns)]


def successors(model, state):
    for rule in model.rules:
        for old, new in changes_of(rule, sorted(state[rule.table])):
            if not rule.condition.value(state, {"old": old, "new": new}):
                continue
            tables = list(state)
            tables[rule.table] = state[rule.table] - {old} | ({new} - {None})
            if rule.table == 0 and new is None and model.on_delete:
                orphans = {row for row in tables[1] if row[2] == old[0]}
                nulled = {(*row[:2], None) for row in orphans if model.on_delete == "SET NULL"}
                tables[1] = tables[1] - orphans | nulled
            yield tuple(tables)


def states_by_steps(model):
    levels, seen = [[model.today]], {model.today}
    while len(levels) <= MAX_STEPS:
        level = []
        for state in levels[-1]:
            if len(seen) < MAX_STATES:
                level += [new for new in dict.fromkeys(successors(model, state)) if new not in seen]
                seen.update(level)
        levels.append(level)
    return levels


def steps_to_change(report, levels):
    today = report.value(levels[0][0])
    return next((steps for steps, level in enumerate(levels)
                 if any(report.value(state) != today for state in level)), 0)


def run(server, seed, tally):
    model = Model(seed)
    levels = states_by_steps(model)
    reports = [model.report() for _ in range(REPORTS_TRIED if levels[2] else 0)]
    hardest = sorted((-steps, report.sql) for report in reports
                     if (steps := steps_to_change(report, levels)) > 1)[:REPORTS_KEPT]
    if not hardest:
        return
    scenario = model.scenario()
    with server.loaded(scenario):
        for steps, sql in hardest:
            tally.count("reports by the steps that change them", str(-steps), "count")
            with tally.test(seed, sql):
                for settings in SETTINGS:
                    if Extension(server, scenario, sql, settings).stable():
                        raise Failure("WRONG true", f"despite {-steps} steps, with {settings[0]}")
