"""The databases that a model can reach, by brute force.

Closed models are searched in full. In a positive model an extra instance never does harm, so
one new instance for every input and path floods the database after each step of the others.
Any other model gets a search with a few new instances, which can only refute.
"""

import random
from collections import deque, namedtuple
from functools import cached_property
from itertools import product

from interpreter import add_rows, traverse
from logic import And, compile_formula
from model import CONSTANTS, Instance

FRESH_VALUES = ("new1", "new2")
MAX_CLOSED_CONFIGURATIONS = 5000
MAX_FLOODS = 40
MAX_OPEN_CONFIGURATIONS = 400
SEARCHED_NEW_INSTANCES = 2
RANDOM_WALKS = 25
WALK_LENGTH = 14

SearchResult = namedtuple("SearchResult", "depths complete")


def start_times(process, as_of, until):
    """One time in [as_of, until) for each way that the process's deadlines can come out."""
    near = {deadline.time + offset for deadline in process.deadlines for offset in (0, 1)}
    tests = [compile_formula(And([deadline])) for deadline in process.deadlines]
    times = [time for time in sorted({as_of, *near}) if as_of <= time < until]
    return list({tuple(test(None, None, time=time) for test in tests): time
                 for time in times}.values())


def contains(larger, smaller):
    return all(map(frozenset.issuperset, larger, smaller))


class Oracle:
    def __init__(self, model, all_fresh_values=False):
        self.model = model
        self.fresh_values = FRESH_VALUES
        if model.positive and not model.has_inequality and not all_fresh_values:
            self.fresh_values = FRESH_VALUES[:1]
        self.newcomers = [
            Instance(number, "start", fields, time)
            for number, process in enumerate(model.processes) if not process.closed
            for time in start_times(process, model.as_of, model.until)
            for fields in product(CONSTANTS + self.fresh_values, repeat=process.field_count)]
        self.flooded = model.positive and bool(self.newcomers)
        self.bounded = not model.positive and bool(self.newcomers)
        self.known_moves = {}
        self.floods = {}

    def is_exact_for(self, query):
        """With <>, no number of fresh values is known to be enough."""
        return self.search_result.complete and not (
            self.newcomers and (self.model.has_inequality or query.has_inequality))

    @cached_property
    def search_result(self):
        depths = {self.model.database: 0}
        complete = self.search(depths) and not self.bounded
        if not complete:
            self.wander(depths)
        return SearchResult(depths, complete)

    @property
    def depths(self):
        """Each database found, and in how many steps. A flood's rounds count as steps."""
        return self.search_result.depths

    @cached_property
    def largest(self):
        """The databases found that no other contains."""
        largest = []
        for database in sorted(self.depths, key=lambda d: -sum(map(len, d))):
            if not any(contains(other, database) for other in largest):
                largest.append(database)
        return largest

    def steps_to_change(self, query):
        """None if no execution found changes the result."""
        size = query.size(self.model.database)
        if all(query.size(database) == size for database in self.largest):
            return None
        by_depth = sorted(self.depths, key=self.depths.get)
        return next(self.depths[d] for d in by_depth if query.size(d) != size)

    def stable(self, query):
        """True, False, or None where the search settles nothing."""
        if self.steps_to_change(query) is not None:
            return False
        return True if self.is_exact_for(query) else None

    def exits(self, instance):
        return self.model.processes[instance.process].exits.get(instance.place, ())

    def moves(self, database, instance):
        """Pairs of a next database and the moved instance, alone in a tuple unless finished."""
        key = database, instance
        if key not in self.known_moves:
            self.known_moves[key] = moves = []
            for transition in self.exits(instance):
                if (after := traverse(database, instance, transition)) is not None:
                    moved = Instance(instance.process, transition.target, *instance[2:])
                    moves.append((after, (moved,) if self.exits(moved) else ()))
        return self.known_moves[key]

    def successors(self, database, running, may_start):
        for i, instance in enumerate(running):
            for after, moved in self.moves(database, instance):
                yield after, tuple(sorted(running[:i] + moved + running[i + 1:])), may_start
        for instance in self.newcomers if may_start else ():
            for after, moved in self.moves(database, instance):
                yield after, tuple(sorted(running + moved)), may_start - 1

    def search(self, depths):
        """Breadth first. Returns whether it ended within its budget."""
        budget = MAX_OPEN_CONFIGURATIONS if self.bounded else MAX_CLOSED_CONFIGURATIONS
        first = (self.model.database, tuple(sorted(self.model.instances)),
                 SEARCHED_NEW_INSTANCES if self.bounded else 0)
        seen, queue = {first}, deque([(first, 0)])
        while queue and len(seen) < budget and len(self.floods) < MAX_FLOODS:
            (database, running, may_start), depth = queue.popleft()
            if self.flooded:
                database = self.flood(database, depth, depths)
            for successor in self.successors(database, running, may_start):
                if successor not in seen:
                    seen.add(successor)
                    queue.append((successor, depth + 1))
                    depths.setdefault(successor[0], depth + 1)
        return not queue

    def flood(self, database, depth, depths):
        if database not in self.floods:
            for rounds, after in enumerate(self.saturate(database, self.newcomers), depth):
                depths.setdefault(after, rounds)
            self.floods[database] = self.floods[after] = after
        return self.floods[database]

    def saturate(self, database, instances):
        """The database after each round in which every instance takes every path.

        Negation and keys see only today's rows, which in a positive model makes no difference.
        """
        today = self.model.database
        instances, previous = set(instances), None
        while previous != (database, len(instances)):
            yield database
            previous = before, _ = database, len(instances)
            for instance in list(instances):
                record = instance[2:]
                for transition in self.exits(instance):
                    if not transition.enabled(before, today, *record):
                        continue
                    instances.add(Instance(instance.process, transition.target, *record))
                    own = before
                    for write in transition.writes:
                        rows = write.select.rows(own, today, *record)
                        own = add_despite_keys(own, today, write.table, rows)
                        database = add_despite_keys(database, today, write.table, rows)

    @cached_property
    def envelope(self):
        """A database that contains every reachable one."""
        *_, last = self.saturate(self.model.database, self.newcomers + self.model.instances)
        return last

    def wander(self, depths):
        """Random executions reach deeper than the search's budget does."""
        rng = random.Random(0)
        for _ in range(RANDOM_WALKS):
            database, running = self.model.database, list(self.model.instances)
            for depth in range(1, WALK_LENGTH + 1):
                able = [i for i in running if self.moves(database, i)]
                if self.newcomers and (not able or rng.random() < 0.3):
                    able = [rng.choice(self.newcomers)]
                    running += able
                if able and (moves := self.moves(database, instance := rng.choice(able))):
                    database, moved = rng.choice(moves)
                    running.remove(instance)
                    running += moved
                    depths.setdefault(database, depth)


def add_despite_keys(database, today, table, rows):
    """Lets in every row that today's database would."""
    if database[table.slot].issuperset(rows):
        return database
    allowed = add_rows(today, table, rows)[table.slot]
    return (*database[:table.slot], database[table.slot] | allowed, *database[table.slot + 1:])
