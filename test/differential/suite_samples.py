"""The suites that judge the extension by real execution: a generator, and what is asked."""

import random
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import random_changes
import random_conversions
import random_scenarios
from answers import check_answers
from executions import Effort
from verdicts import (RUNGS_WITH_INSERTS, RUNGS_WITH_UPDATES, Judge, demanded_by_variant,
                      demanded_with_updates)


@dataclass
class SampleSuite:
    name: str
    generate: Callable  # from a seed to a Sample
    effort: Effort
    demands_verdict: Callable
    report_count: int  # of the sample's reports, the hardest
    rungs: list  # settings, one of which each report is checked under too; all for a single seed
    asks_answers: bool = False

    def run(self, server, seed, tally):
        self.check(server, seed, self.generate(seed), tally)

    def check(self, server, seed, sample, tally):
        rng = random.Random(seed)
        with server.loaded(sample.scenario, sample.schema_name):
            judge = Judge(server, sample, self.effort)
            for report in hardest_reports(judge)[:self.report_count]:
                if self.asks_answers:
                    check_answers(judge, report, tally, seed, self.name)
                    continue
                variants = self.rungs if tally.verbose else [rng.choice(self.rungs)]
                with tally.test(seed, sample.reports[report].sql):
                    verdict = judge.check_verdict(report, tally, (), self.demands_verdict)
                    # A true is already known to agree with execution, and so would another.
                    if not verdict.stable:
                        judge.check_other_rungs(report, tally, verdict, variants)
        if sample.schema_name:
            server.vacuum(judge.executor.tables)


def hardest_reports(judge):
    """By turns, those that the fewest states change, where a wrong proof is likeliest, and those
    that none changed, the ones that read changed data first. Those that PostgreSQL itself
    refuses are left out."""
    reports = judge.sample.reports
    changes = [len(judge.executions.changed_states(number)) for number in range(len(reports))]
    unstable = sorted((n for n, count in enumerate(changes) if count), key=changes.__getitem__)
    others = sorted((n for n, count in enumerate(changes)
                     if not count and judge.executions.result(n) is not None),
                    key=lambda n: not reports[n].reads_changed_data)
    return sorted(unstable + others, key=lambda n: (unstable if changes[n] else others).index(n))


class AnswersSuite:
    """Marks, bounds, new answers and times, on the other suites' models by turns."""

    def __init__(self, suites):
        self.suites = [replace(suite, report_count=3, asks_answers=True) for suite in suites]

    def suite(self, seed):
        return self.suites[seed % len(self.suites)]

    def generate(self, seed):
        return self.suite(seed).generate(seed)

    def check(self, server, seed, sample, tally):
        self.suite(seed).check(server, seed, sample, tally)

    def run(self, server, seed, tally):
        self.suite(seed).run(server, seed, tally)


SQL = SampleSuite("sql", partial(random_scenarios.generate, report_count=10),
                  Effort(moves=300, branching=50, lone_instances=24, walks=4),
                  demanded_by_variant, report_count=10, rungs=RUNGS_WITH_INSERTS)
CONVERSIONS = SampleSuite("conversions", partial(random_conversions.generate, report_count=24),
                          Effort(moves=60, branching=50, lone_instances=32, walks=4),
                          demanded_by_variant, report_count=12, rungs=RUNGS_WITH_INSERTS)
CHANGES = SampleSuite("changes", partial(random_changes.generate, report_count=6),
                      Effort(moves=50, branching=10, lone_instances=4, walks=4),
                      demanded_with_updates, report_count=2, rungs=RUNGS_WITH_UPDATES)
ANSWERS = AnswersSuite([SQL, CONVERSIONS, CHANGES, CONVERSIONS, CHANGES])
