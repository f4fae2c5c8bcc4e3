"""Judges the verdicts and witnesses of a sample's reports by executing its model."""

import json
from functools import partial

from executions import Effort, Executions, is_wait
from executor import Executor
from extension import Extension, Verdict
from server import Failure
from tally import verdict_name
from witnesses import IllegalStep, check_witness, describe

# What the manual promises to decide where rows are updated and deleted.
SHORT_EXECUTION = 3
FEW_STATES = 200
THOROUGH = Effort(moves=2500, branching=150, lone_instances=0, walks=0)

SHOWN_BY_WITNESS = Verdict(False, None, "(mdbp_witness)", None, None)

RUNGS = ("shown rows", "shallow envelope", "row envelope", "full envelope", "single steps",
         "counting", "exploring", "unfolding", "pumping", "flooded search", "bounded search")
NO_WITNESSES = ("mdbp.max_witnesses = 0", "mdbp.max_replay_steps = 0")


def alone(rung, *settings):
    others = ", ".join(other for other in RUNGS if other != rung)
    return (f"mdbp.skip_rungs = '{others}'", *settings)


# Settings for further verdicts: each rung alone, of those that such models can reach.
RUNGS_WITH_INSERTS = [NO_WITNESSES, alone("full envelope", *NO_WITNESSES),
                      alone("flooded search", *NO_WITNESSES),
                      *map(alone, ("full envelope", "exploring", "pumping", "flooded search",
                                   "bounded search", "counting"))]
RUNGS_WITH_UPDATES = [alone("row envelope", *NO_WITNESSES), alone("full envelope", *NO_WITNESSES),
                      *map(alone, ("row envelope", "full envelope", "exploring", "unfolding",
                                   "counting"))]


class Judge:
    """Needs the sample's scenario loaded. Reports go by their numbers."""

    def __init__(self, server, sample, effort):
        self.server, self.sample, self.effort = server, sample, effort
        self.executor = Executor(server, sample)
        self.executions = self.search(effort)

    def search(self, effort, all_constraints=False):
        with self.executor.running(all_constraints):
            return Executions(self.executor, effort)

    def extension(self, report, settings=()):
        return Extension(self.server, self.sample.scenario, self.sample.reports[report].sql,
                         settings)

    def truth(self, report):
        if self.executions.counterexample(report):
            return "unstable"
        return "stable" if self.executions.complete else "unrefuted"

    def check_verdict(self, report, tally, settings=(), demands_verdict=None):
        """Returns the verdict. demands_verdict(judge, report) says why NULL will not do."""
        extension = self.extension(report, settings)
        steps = self.executions.counterexample(report)
        # A witness implies false, so where one is expected, a second call can be saved.
        witness = extension.witness() if steps and not settings else []
        verdict = SHOWN_BY_WITNESS if witness else extension.check()
        self.count(tally, report, verdict, settings)
        if verdict.stable and steps:
            raise Failure("WRONG true", f"by {verdict.method}, despite {describe(steps)}")
        if verdict.stable is False:
            try:
                self.check_witness(report, witness or extension.witness(), not settings)
            except Failure as failure:
                if self.truth(report) == "stable":
                    raise Failure("WRONG false", str(failure)) from None
                raise
        if verdict.stable is None and demands_verdict and (why := demands_verdict(self, report)):
            raise Failure(f"undecided, {why[0]}", f"{verdict.reason} {why[1]}")
        return verdict

    def check_other_rungs(self, report, tally, verdict, variants):
        """Asks again under each of the settings, so that an early rung hides no later one."""
        for settings in variants:
            other = self.check_verdict(report, tally, settings)
            if {verdict.stable, other.stable} == {True, False}:
                proof = verdict if verdict.stable else other
                raise Failure("WRONG true", f"by {proof.method}, despite a witness that replays")

    def check_witness(self, report, witness, has_all_rungs):
        """With all rungs on, it may break a foreign key, or miss a partition, only if all do."""
        try:
            with self.executor.running(all_constraints=True):
                return self.check_steps(report, witness)
        except Failure as failure:
            if failure.kind != "illegal witness" or not self.executor.relaxations:
                raise
            with self.executor.running():
                self.check_steps(report, witness)
            if has_all_rungs and (steps := self.search(self.effort, True).counterexample(report)):
                raise Failure("witness breaks a constraint needlessly",
                              f"{failure}; legal: {describe(steps)}") from None

    def check_steps(self, report, witness):
        changes_result = partial(self.changes_result, report, witness)
        check_witness(witness, changes_result)
        for steps in without_one_time(witness):
            try:
                if changes_result(steps):
                    raise Failure("needless time in a witness", describe(witness))
            except IllegalStep:
                continue

    def changes_result(self, report, witness, steps):
        return (self.executor.result_after(steps, report, exact=steps is witness)
                != self.executions.result(report))

    def count(self, tally, report, verdict, settings):
        name = verdict_name(verdict.stable)
        if settings:
            tally.count("verdicts with rungs switched off", f"{self.truth(report)}", name)
            return
        tally.count("verdicts by what execution found", self.truth(report), name)
        tally.count("verdicts by method", verdict.method or "none", name)
        for shape in self.sample.reports[report].shapes:
            tally.count("verdicts by report shape", shape, name)
        for shape in self.sample.shapes:
            tally.count("verdicts by model shape", shape, name)


def without_one_time(witness):
    for position, step in enumerate(witness):
        given = json.loads(step.input or "{}")
        if step.transition and given.pop("now", None):
            yield [*witness[:position], step._replace(input=json.dumps(given)),
                   *witness[position + 1:]]


def demanded_by_variant(judge, report):
    return judge.sample.reports[report].must_be_decided and ("in a decidable variant", "")


def demanded_with_updates(judge, report):
    if not judge.sample.reports[report].reads_changed_data:
        return "though nothing sets what it reads", ""
    steps = judge.executions.counterexample(report)
    if steps and sum(not is_wait(step) for step in steps) <= SHORT_EXECUTION:
        return "despite a short execution", describe(steps)
    if judge.executions.could_be_complete:
        executions = judge.executions if judge.executions.complete else judge.search(THOROUGH)
        if executions.complete and len(executions.states) <= FEW_STATES:
            return "with few states", f"({len(executions.states)} states)"
    return None
