"""A model for a seed, with queries aimed at the facts that are hardest to decide."""

import random
from collections import namedtuple
from itertools import combinations

from logic import Column, Compare, Constant, Exists, Select
from model import CONSTANTS, Query, variant_of
from oracle import Oracle
from random_models import ModelGenerator, Restrictions

MODEL_ATTEMPTS = 8
DEEP = 4

Case = namedtuple("Case", "query variant stable kind")


def facts(model, database):
    return [(table, row) for table in model.tables for row in sorted(database[table.slot])]


def new_facts(model, database):
    return [(table, row) for table, row in facts(model, database)
            if row not in model.database[table.slot]]


def holds(database, some_facts):
    return all(row in database[table.slot] for table, row in some_facts)


class QueryGenerator:
    """Picks a few facts, and asks for rows that look like them."""

    def __init__(self, rng, oracle):
        self.rng = rng
        self.oracle = oracle
        self.model = oracle.model
        self.possible = new_facts(self.model, oracle.envelope)

    def exclusive_facts(self):
        """Facts of the envelope that no execution produces together."""
        some = self.rng.sample(self.possible, min(len(self.possible), 7))
        for size in self.rng.choice(((1, 2, 3), (2, 3, 1))):
            for group in combinations(some, size):
                if not any(holds(database, group) for database in self.oracle.largest):
                    return list(group)
        return self.deep_facts()

    def deep_facts(self):
        """The facts that take longest to appear, of those in one of the largest databases."""
        depths = self.oracle.depths
        found = new_facts(self.model, self.rng.choice(self.oracle.largest))
        found = self.rng.sample(found, min(len(found), 8))
        found.sort(key=lambda fact: -min(n for d, n in depths.items() if holds(d, [fact])))
        return found[:self.rng.randint(1, 3)] or self.any_facts()

    def any_facts(self):
        tables = [self.rng.choice(self.model.tables[2:]),
                  *self.rng.choices(self.model.tables, k=self.rng.randint(0, 2))]
        return [(table, tuple(self.rng.choices(CONSTANTS, k=table.arity))) for table in tables]

    def branch(self, some_facts, width, constant_rate):
        """Equal values become joins. Atoms after the first may go into an EXISTS."""
        rng = self.rng
        nested = len(some_facts) > 1 and rng.random() < 0.25
        terms = {value: Constant(value) for value in CONSTANTS if rng.random() < constant_rate}
        select, columns = Select([], [], [], spelled_with_join=rng.random() < 0.3), []
        for number, (table, row) in enumerate(some_facts):
            alias, part = f"x{number}", select
            if nested and number == len(some_facts) - 1:
                part = Select([], [], [])
                select.children.append(Exists(part, spelled_with_in=rng.random() < 0.5))
            part.sources.append((alias, table))
            for position, value in enumerate(row):
                column = Column(alias, position)
                if value in terms:
                    part.children.append(Compare(column, "=", terms[value]))
                terms.setdefault(value, column)
                if part is select:
                    columns.append(column)
        variables = [term for term in terms.values() if term in columns]
        if len(variables) > 1 and rng.random() < 0.2:
            select.children.append(Compare(variables[0], "<>", variables[1]))
        select.outputs = rng.choices([*columns, *variables, Constant("a")], k=width)
        return select

    def query(self, aim):
        width = self.rng.choice((1, 1, 2))
        rate = self.rng.choice((0.3, 0.7, 1))
        branches = [self.branch(aim(), width, rate) for _ in range(self.rng.choice((1, 1, 1, 2)))]
        return Query(branches, distinct=self.rng.random() < 0.6)

    def case(self, aim, wanted):
        """A query of the wanted kind, if a few attempts find one."""
        for _ in range(3):
            query = self.query(aim)
            kind = self.kind(query)
            if wanted in kind:
                break
        stable = False if kind.startswith("unstable") else self.oracle.is_exact_for(query) or None
        return Case(query, variant_of(self.model, query), stable, kind)

    def kind(self, query):
        steps = self.oracle.steps_to_change(query)
        if steps is not None:
            return "unstable-deep" if steps >= DEEP else "unstable"
        if query.size(self.oracle.envelope) == query.size(self.model.database):
            return "stable"
        return "stable-exclusive" if self.oracle.is_exact_for(query) else "unrefuted-exclusive"


def generate(seed):
    """The oracle, which holds the model, and the cases."""
    rng = random.Random(f"model {seed}")
    restrictions = Restrictions(rng)
    # A fresh positive model always reaches its envelope.
    exclusive = rng.random() < 0.6 and not (restrictions.fresh and restrictions.positive)
    for _ in range(MODEL_ATTEMPTS):
        oracle = Oracle(ModelGenerator(rng, restrictions).model())
        if len(new_facts(oracle.model, oracle.envelope)) >= 3:
            if not exclusive or oracle.envelope not in oracle.depths:
                break
    queries = QueryGenerator(rng, oracle)
    return oracle, [queries.case(queries.exclusive_facts, "exclusive"),
                    queries.case(queries.deep_facts, "deep"),
                    queries.case(queries.any_facts, "")]
