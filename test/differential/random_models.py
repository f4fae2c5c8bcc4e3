"""Random models that obey a random choice of the paper's five restrictions."""

from itertools import count, product
from math import inf

from logic import DAY, And, Column, Compare, Constant, Deadline, Exists, Field, Not, Or, Select
from logic import Table
from model import CONSTANTS, Instance, Model, Process, Transition, Write, absence

PLACES = ("start", "p1", "p2", "p3")
DEADLINES = (3 * DAY, 5 * DAY, 7 * DAY)


class Restrictions:
    def __init__(self, rng):
        self.closed = rng.random() < 0.55
        self.fresh = rng.random() < (0.02 if self.closed else 0.4)
        self.positive = rng.random() < (0.3 if self.closed else 0.5)
        self.acyclic = rng.random() < 0.5
        self.rowo = rng.random() < 0.18


class ModelGenerator:
    def __init__(self, rng, restrictions):
        self.rng = rng
        self.restrictions = restrictions
        self.aliases = (f"a{n}" for n in count())
        self.inequality_rate = rng.choice((0, 0, 0.15))
        self.deadline_rate = rng.choice((0, 0.1, 0.3))
        self.guard_rate = rng.choice((0, 0, 0.4))
        keyed = not restrictions.positive and self.chance(0.3)
        self.fixed = [self.table(letter, slot, False) for slot, letter in enumerate("ef")]
        self.written = [self.table(letter, slot, keyed) for slot, letter in enumerate("rsu", 2)]
        self.fields = []

    def chance(self, probability):
        return self.rng.random() < probability

    def table(self, letter, slot, keyed):
        """The name tells the definition, so that models can share tables."""
        arity = self.rng.choice((1, 1, 2))
        key = self.rng.choice((0, arity))
        if keyed and self.chance(0.5):
            arity, key = 2, 1
        return Table(f"{letter}{arity}" + (f"_key{key}" if key else ""), slot, arity, key)

    def rows(self, table, density):
        rows = [row for row in product(CONSTANTS, repeat=table.arity)
                if self.chance(density / table.arity)]
        return frozenset({row[:table.key or None]: row for row in rows}.values())

    def term(self, columns=()):
        if columns and self.chance(0.6):
            return self.rng.choice(columns)
        if self.chance(0.7):
            return self.rng.choice(self.fields)
        return Constant(self.rng.choice(CONSTANTS))

    def operator(self):
        return "<>" if self.chance(self.inequality_rate) else "="

    def readable_table(self):
        moving = not self.restrictions.rowo and self.chance(0.7)
        return self.rng.choice(self.written if moving else self.fixed)

    def select(self, outer, source_count, match_rate, depth):
        """A Select with no outputs yet, and the columns that it offers."""
        sources, conjuncts, columns = [], [], []
        for _ in range(source_count):
            alias, table = next(self.aliases), self.readable_table()
            own = [Column(alias, i) for i in range(table.arity)]
            conjuncts += [Compare(column, self.operator(), self.term(outer + columns))
                          for column in own if self.chance(match_rate)]
            sources.append((alias, table))
            columns += own
        if depth < 2 and self.chance(0.2):
            conjuncts.append(self.subquery(outer + columns, depth + 1))
        return Select([], sources, conjuncts), columns

    def subquery(self, outer, depth):
        select, _ = self.select(outer, self.rng.choice((1, 1, 1, 2)), 0.7, depth)
        exists = Exists(select, spelled_with_in=self.chance(0.2))
        if self.restrictions.positive:
            only_fixed = all(table in self.fixed for node, _ in select.walk()
                             if isinstance(node, Select) for _, table in node.sources)
            return Not(exists) if only_fixed and self.chance(0.2) else exists
        return Not(exists) if self.chance(0.55) else exists

    def test(self):
        if self.chance(self.deadline_rate):
            return Deadline(self.rng.choice(("<", "<=", ">", ">=")), self.rng.choice(DEADLINES))
        if self.chance(0.12):
            return Compare(self.rng.choice(self.fields), self.operator(), self.term())
        if self.chance(0.1):
            return Or([self.test(), And([self.test() for _ in range(self.rng.randint(1, 2))])])
        return self.subquery([], 0)

    def write(self):
        table = self.rng.choice(self.written)
        select, columns = Select([], [], []), []
        if self.chance(0.4):
            select, columns = self.select([], self.rng.choice((1, 1, 2)), 0.35, 1)
        if self.chance(0.12):
            select.children.append(self.test())
        # Two rows of one statement never compete for a key: which would win is not defined.
        select.outputs = [self.term(columns if i < (table.key or table.arity) else ())
                          for i in range(table.arity)]
        return Write(table, select, guarded=self.chance(self.guard_rate))

    def transition(self, name, source, target):
        conjuncts = [self.test() for _ in range(self.rng.choice((0, 0, 1, 1, 1, 2)))]
        writes = [self.write() for _ in range(self.rng.choice((0, 1, 1, 1, 1, 2)))]
        transition = Transition(name, source, target, conjuncts, writes)
        if target == "end" and len(writes) == 1 and not writes[0].select.sources:
            transition.guarded = self.chance(self.guard_rate)
        return transition

    def add_race(self, transitions):
        """Two steps, each of which needs the other's row to be absent."""
        rivals = [t for t in transitions if t.writes and not t.writes[0].select.sources]
        if rivals:
            first, second = self.rng.choices(rivals, k=2)
            first.conjuncts = [absence(second.writes[0].table, second.writes[0].select.outputs)]
            second.conjuncts = [absence(first.writes[0].table, first.writes[0].select.outputs)]

    def add_relay(self, transitions):
        """A step that waits for the row that another writes, perhaps on a different path."""
        giver, taker = self.rng.sample(transitions, 2)
        if giver.writes and not giver.writes[0].select.sources:
            terms = [self.term() if self.chance(0.3) else term
                     for term in giver.writes[0].select.outputs]
            taker.conjuncts = [absence(giver.writes[0].table, terms).operand]

    def process(self, name, closed, size):
        field_count = self.rng.choice((1, 2) if closed else (1, 1, 1, 2))
        self.fields = [Field(i) for i in range(field_count)]
        reached, transitions = ["start"], []
        for number in range(size):
            source = reached[-1] if self.chance(0.3) else self.rng.choice(reached)
            targets = [*PLACES[PLACES.index(source) + 1:][:2], "end"]
            if not self.restrictions.acyclic and self.chance(0.35):
                targets = reached
            target = self.rng.choice(targets)
            if target not in (*reached, "end"):
                reached.append(target)
            transitions.append(self.transition(f"t{number}", source, target))
        if not self.restrictions.rowo:
            for _ in range(self.rng.randint(0, 2)):
                self.add_relay(transitions)
            if not self.restrictions.positive and self.chance(0.5):
                self.add_race(transitions)
        if not closed and not self.restrictions.fresh and self.chance(0.6):
            # Paths that only instances already running may be early enough to take.
            for transition in self.rng.sample(transitions, self.rng.randint(2, size)):
                transition.conjuncts.append(Deadline("<", DEADLINES[0]))
        return Process(name, closed, field_count, transitions)

    def instance(self, processes, as_of):
        number = self.rng.randrange(len(processes))
        process = processes[number]
        place = "start" if self.chance(0.7) else self.rng.choice(process.transitions).target
        fields = tuple(self.rng.choices(CONSTANTS, (3, 2, 1), k=process.field_count))
        day = self.rng.choice((0, self.rng.randint(0, as_of // DAY)))
        return Instance(number, place, fields, day * DAY)

    def model(self):
        rng, closed = self.rng, self.restrictions.closed
        if self.chance(0.7):
            processes = [self.process("p", closed, rng.randint(3, 7))]
        else:
            processes = [self.process("p", closed, rng.randint(2, 4)),
                         self.process("q", closed or self.chance(0.7), rng.randint(2, 4))]
        as_of = rng.choice((2, 3, 4, 5, 8)) * DAY + rng.choice((0, 0, 0, 1))
        later = [time + offset for time in DEADLINES for offset in (0, 1) if time + offset > as_of]
        until = rng.choice(later) if later and self.chance(0.4) else inf
        running = 0 if self.restrictions.fresh else rng.randint(1, 4 if closed else 2)
        database = (*(self.rows(table, 0.6) for table in self.fixed),
                    *(self.rows(table, rng.choice((0, 0.2, 0.4))) for table in self.written))
        return Model(self.fixed + self.written, database, processes,
                     [self.instance(processes, as_of) for _ in range(running)], as_of, until)
