"""Searches the executions of a sample, and keeps the graph of the states that it met.

The search is breadth first, which visits every state of a small closed model. If that does not
end, it follows single new instances, and then takes random walks, which go deeper.
"""

import json
import random
from collections import deque, namedtuple
from functools import cache

from executor import as_bag
from extension import Step
from logic import parse_time

# Moves tried breadth first, and of one actor in one state; new instances followed alone; walks.
Effort = namedtuple("Effort", "moves branching lone_instances walks")
State = namedtuple("State", "path results")
Edge = namedtuple("Edge", "source move target clock")

MOVES_PER_LONE_INSTANCE = 8
TURNS_PER_WALK = 24
FIRST_NEW_ID = 100


def as_step(move):
    process, instance, transition, given, *time = json.loads(move)
    return Step(process, instance, transition, json.dumps(given) if given else "".join(time))


def is_wait(step):
    return not step.process and not step.transition


class Executions:
    """Make it while the executor is running. `complete` says that no state is missing."""

    def __init__(self, executor, effort):
        self.executor, self.sample, self.effort = executor, executor.sample, effort
        self.rng = random.Random(0)
        self.as_bag = cache(as_bag)
        self.open_processes = [p for p in self.sample.scenario.processes if not p.closed]
        (self.root, results), = executor.call(
            "SELECT state, results FROM executor.observe(NULL, '{}')")
        self.states = {self.root: State([], results)}
        self.edges = []
        self.could_be_complete = not (self.open_processes or executor.has_clock or
                                      self.sample.scenario.rules and not self.sample.has_all_values)
        exhausted = self.breadth_first(self.root, effort.moves)
        self.complete = self.could_be_complete and exhausted
        if self.open_processes:
            for _ in range(effort.lone_instances):
                self.follow_new_instance()
        if self.open_processes or not exhausted:
            for _ in range(effort.walks):
                self.walk()

    def seen(self):
        return f"{{{','.join(map(str, self.states))}}}"

    def record(self, source, move, target, clock, results):
        """Whether the target is new."""
        self.edges.append(Edge(source, move, target, clock))
        if target in self.states:
            return False
        self.states[target] = State([*self.states[source].path, move], results)
        return True

    def expand(self, state, move=None, instance=None):
        """The new states that one move leads to, and whether every move was tried."""
        outcomes = self.executor.call(
            "SELECT * FROM executor.expand(%s::jsonb[], %s, %s, %s, %s, %s)",
            self.states[state].path, self.seen(), len(self.executor.actors),
            self.effort.branching, move, instance)
        reached = [outcome for outcome in outcomes if outcome[1] is not None]
        return [o[1] for o in reached if self.record(state, *o)], len(reached) == len(outcomes)

    def breadth_first(self, first, moves, instance=None):
        """Whether it ran out of states before it ran out of moves."""
        queue, limit, whole = deque([first]), len(self.edges) + moves, True
        while queue and len(self.edges) < limit:
            states, tried_all = self.expand(queue.popleft(), instance=instance)
            queue += states
            whole &= tried_all
        return whole and not queue

    def start(self, new_id):
        """A random start, and the instance's id."""
        process, sample = self.rng.choice(self.open_processes), self.sample
        record = {column: self.rng.choice(values) for (table, column), values
                  in sample.values.items() if table == process.instances}
        instance = str(record.pop("id", new_id))
        record.pop(process.place_column, None)
        times = [t for t in sample.moments if parse_time(t) < parse_time(sample.scenario.until)]
        time = self.rng.choice([times[0], *times])
        if process.time_column:
            record[process.time_column] = time
        return json.dumps([process.name, instance, None, record, time]), instance

    def follow_new_instance(self):
        move, instance = self.start(FIRST_NEW_ID)
        for state in self.expand(self.root, move)[0]:
            self.breadth_first(state, MOVES_PER_LONE_INSTANCE, instance)

    def walk(self):
        """Each walk has its own mix of actors, so that some of them get many turns in a row."""
        actors = range(0 if self.open_processes else 1, len(self.executor.actors) + 1)
        weights = [self.rng.choice((1, 3, 6)) for _ in actors]
        turns = [str(actor) if actor else self.start(FIRST_NEW_ID + turn)[0] for turn, actor
                 in enumerate(self.rng.choices(actors, weights, k=TURNS_PER_WALK))]
        source = self.root
        for outcome in self.executor.call("SELECT * FROM executor.walk(%s::jsonb[], %s)",
                                          turns, self.seen()):
            self.record(source, *outcome)
            source = outcome[1]

    def result(self, report, state=None):
        """The rows of the report with that number, now or in a state. None for an error."""
        return self.as_bag(self.states[state or self.root].results[report])

    def results(self, report):
        texts = {state.results[report] for state in self.states.values()}
        return [self.as_bag(text) for text in texts if text is not None]

    def differs(self, report, first, second):
        results = self.result(report, first), self.result(report, second)
        return None not in results and results[0] != results[1]

    def steps_to(self, state):
        return list(map(as_step, self.states[state].path))

    def changed_states(self, report):
        return [state for state in self.states if self.differs(report, self.root, state)]

    def counterexample(self, report):
        """The shortest execution found that changes the report, or None."""
        state = min(self.changed_states(report), key=lambda s: len(self.states[s].path),
                    default=None)
        return state and self.steps_to(state)
