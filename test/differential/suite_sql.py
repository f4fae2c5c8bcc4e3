"""Verdicts and witnesses for random SQL on typed tables, against real execution."""

from functools import partial

from extension import Extension
from judge import Judge
from random_reports import CONJUNCTIVE
from random_scenarios import generate, is_decidable
from server import Failure
from tally import verdict_name
from witnesses import check_witness, describe

REPORTS_PER_SCENARIO = 10


def ask(extension):
    """The verdict and its witness, or the failure to give them."""
    try:
        verdict = extension.check()
        return verdict, extension.witness() if verdict.stable is False else []
    except Failure as failure:
        return failure


def check_report(judge, number, verdict, witness):
    sample, counterexample = judge.sample, judge.counterexample(number)
    if verdict.stable and counterexample:
        raise Failure("WRONG true", f"by {verdict.method}, despite {describe(counterexample)}")
    if verdict.stable is None:
        if CONJUNCTIVE in sample.reports[number].shapes and is_decidable(sample):
            raise Failure("undecided", verdict.reason)
    elif not verdict.stable:
        try:
            check_witness(witness, partial(judge.changes_result, number))
        except Failure as failure:
            is_stable = judge.complete and not counterexample
            raise Failure("WRONG false", str(failure)) if is_stable else failure


def count(tally, judge, number, verdict):
    name = verdict_name(verdict.stable)
    truth = ("unstable" if judge.counterexample(number)
             else "stable" if judge.complete else "unrefuted")
    tally.count("verdicts by what execution found",
                f"{'closed' if judge.process.closed else 'open'}, {truth}", name)
    for shape in judge.sample.reports[number].shapes:
        tally.count("verdicts by report shape", shape, name)
    for shape in judge.sample.shapes:
        tally.count("verdicts by model shape", shape, name)


def run(server, seed, tally):
    sample = generate(seed, REPORTS_PER_SCENARIO)
    with server.loaded(sample.scenario):
        answers = [ask(Extension(server, sample.scenario, r.sql)) for r in sample.reports]
        for report, answer in zip(sample.reports, answers):
            if isinstance(answer, Failure):
                tally.fail(seed, report.sql, answer)
        judge = Judge(server, sample)
        judge.explore()
        for number, (report, answer) in enumerate(zip(sample.reports, answers)):
            if not isinstance(answer, Failure):
                count(tally, judge, number, answer[0])
                with tally.test(seed, report.sql):
                    check_report(judge, number, *answer)
