"""Makes a failing sample small, by leaving out one part at a time while it fails the same way."""

import re
from dataclasses import replace

import psycopg2

from server import Failure
from tally import Tally


def without_one(items):
    return ([*items[:i], *items[i + 1:]] for i in range(len(items)))


def with_one_smaller(items, smaller):
    yield from without_one(items)
    for i, item in enumerate(items):
        yield from ([*items[:i], other, *items[i + 1:]] for other in smaller(item))


def weaker_conditions(condition):
    """Without one conjunct. A split inside BETWEEN gives a model that is refused, and not kept."""
    conjuncts = [""]
    for part in condition.split(" AND ") if condition else ():
        is_whole = conjuncts[-1].count("(") == conjuncts[-1].count(")")
        conjuncts[-1:] = [conjuncts[-1], part] if is_whole else [f"{conjuncts[-1]} AND {part}"]
    return (" AND ".join(rest) or None for rest in without_one(conjuncts[1:]))


def smaller_rules(rule):
    return (replace(rule, condition=condition) for condition in weaker_conditions(rule.condition))


def smaller_transitions(transition):
    yield from (replace(transition, writes=writes) for writes in without_one(transition.writes))
    yield from smaller_rules(transition)


def smaller_processes(process):
    if not process.closed:
        yield replace(process, closed=True)
    for transitions in with_one_smaller(process.transitions, smaller_transitions):
        yield replace(process, transitions=transitions)


def smaller_scenarios(scenario):
    for rules in with_one_smaller(scenario.rules, smaller_rules):
        yield replace(scenario, rules=rules)
    for processes in with_one_smaller(scenario.processes, smaller_processes):
        yield replace(scenario, processes=processes)
    for part in ("views", "rows", "tables"):
        for rest in without_one(getattr(scenario, part)):
            yield replace(scenario, **{part: rest})


class Scripts(Tally):
    """Keeps a psql script for the first failure of each kind, and prints nothing."""

    def __init__(self, server):
        super().__init__("", verbose=True)
        self.server = server
        self.by_kind = {}

    def fail(self, seed, subject, failure):
        self.by_kind.setdefault(failure.kind, re.sub("(?m)^", "-- ", f"seed {seed}: {failure}")
                                + "\n" + self.server.reproduction(only_last_call=True))


class Reducer:
    def __init__(self, server, suite, seed):
        self.server, self.suite, self.seed = server, suite, seed

    def failures(self, sample):
        tally = Scripts(self.server)
        try:
            self.suite.check(self.server, self.seed, sample, tally)
        except Failure as failure:
            tally.fail(self.seed, "the whole seed", failure)
        except psycopg2.Error:
            return {}  # a part that another needs was left out
        return tally.by_kind

    def reduce(self, sample, kind):
        """One pass goes on from where it succeeded, so passes repeat until one finds nothing."""
        position, has_shrunk = 0, False
        while True:
            candidates = list(smaller_scenarios(sample.scenario))
            if position >= len(candidates):
                if not has_shrunk:
                    return sample
                position, has_shrunk = 0, False
            elif kind in self.failures(smaller := replace(sample, scenario=candidates[position])):
                sample, has_shrunk = smaller, True
            else:
                position += 1

    def reproduction(self, kind):
        """A psql script that shows the seed's failure of that kind."""
        sample = replace(self.suite.generate(self.seed), schema_name=None)
        for report in sample.reports:
            if kind in self.failures(single := replace(sample, reports=[report])):
                return self.failures(self.reduce(single, kind))[kind]
        return f"-- seed {self.seed}: {kind}, but not on any one report alone"
