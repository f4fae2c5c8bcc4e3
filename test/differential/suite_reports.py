"""Per-row marks, row bounds, new answers and times, against brute force."""

from collections import Counter, namedtuple
from dataclasses import replace
from math import inf

import hard_cases
import random_scenarios
from extension import Extension, column_name, parse_json
from judge import Judge
from logic import format_time, parse_time
from model import CONSTANTS
from oracle import FRESH_VALUES, Oracle
from random_reports import CONJUNCTIVE
from scenario import literal
from server import Failure
from suite_models import may_be_undecided
from tally import verdict_name
from witnesses import describe

SEEDS_PER_SQL_SCENARIO = 4
REPORTS_PER_SCENARIO = 10

# The result now, the results that executions were found to give, and whether those are all.
Futures = namedtuple("Futures", "present results exact")


def check_marks(marks, futures, tally, source):
    if Counter(row for row, _ in marks) != futures.present:
        raise Failure("annotate: not the query's result", str(marks))
    for row, copies in futures.present.items():
        staying = min(result[row] for result in futures.results)
        given = Counter(mark for other, mark in marks if other == row)
        for mark in given.elements():
            truth = "changes" if staying < copies else "stays" if futures.exact else "unrefuted"
            tally.count("marks", f"{source}, row {truth}", verdict_name(mark))
        if given[True] > staying:
            raise Failure("annotate: WRONG true", str(row))
        if given[False] and futures.exact and staying >= copies:
            raise Failure("annotate: WRONG false", str(row))


def check_bounds(bounds, futures, tally, source, unbounded=False):
    sizes = [result.total() for result in futures.results]
    least, most = min(sizes), inf if unbounded else max(sizes)
    at_least, at_most = bounds[0], inf if bounds[1] is None else bounds[1]
    if at_least is None or at_least > least or at_most < most:
        raise Failure("row_bounds: WRONG", f"{bounds}, but executions give {least} to {most}")
    if futures.exact:
        tally.count("row bounds", source, "tight" if (at_least, at_most) == (least, most)
                    else "loose")


def covers(answer, row):
    return all(answer.known[name] == value for i, value in enumerate(row)
               if (name := column_name(i)) in answer.known)


def check_new_answers(answers, futures):
    """For a conjunctive query in a decidable variant."""
    new = {row for result in futures.results for row in result} - set(futures.present)
    for row in new:
        if not any(covers(answer, row) for answer in answers):
            raise Failure("new_answers: missing", f"{row}, in {answers}")
    for answer in answers:
        if set(answer.known) & set(answer.open_columns) or answers.count(answer) > 1:
            raise Failure("new_answers: malformed or repeated", str(answer))
        if futures.exact and not any(covers(answer, row) for row in new):
            raise Failure("new_answers: impossible or not new", str(answer))


def within(model, as_of, until):
    """An oracle for the model with new instances only in [as_of, until)."""
    return Oracle(replace(model, as_of=as_of, until=until), all_fresh_values=True)


def check_stable_until(until, model, case, tally):
    if until < model.as_of:
        raise Failure("stable_until: before as_of", format_time(until))
    tally.count("times", "stable_until", name_of_time(until, model))
    if until > model.as_of and within(model, model.as_of, until).stable(case.query) is False:
        raise Failure("stable_until: WRONG, too late", format_time(until))
    if until < inf and not may_be_undecided(case):
        if within(model, model.as_of, until + 1).stable(case.query):
            raise Failure("stable_until: too early", format_time(until))


def exceeds(oracle, other, query):
    """Whether the first reaches a result that the second provably does not."""
    if not other.is_exact_for(query):
        return False
    limits = [query.result(database) for database in other.largest]
    return any(not any(query.result(database) <= limit for limit in limits)
               for database in oracle.largest)


def check_settles_at(time, model, case, tally):
    """Later instances add nothing, whether or not earlier ones have started."""
    if time < model.as_of:
        raise Failure("settles_at: before as_of", format_time(time))
    tally.count("times", "settles_at", name_of_time(time, model))
    for first in {model.as_of, time} if time < inf else ():
        if exceeds(within(model, first, inf), within(model, first, time), case.query):
            raise Failure("settles_at: WRONG, too early", format_time(time))


def name_of_time(time, model):
    return "infinity" if time == inf else "as_of" if time == model.as_of else "between"


def summaries(query):
    """Reports over the query whose rows can change, with what each makes of its result."""
    values = f"(VALUES {', '.join(f'({literal(value)})' for value in CONSTANTS)}) v (c1)"

    def counts(result):
        return Counter(row[0] for row in result.elements())

    yield ("GROUP BY", f"SELECT c1, count(*) AS c2 FROM ({query.sql()}) q GROUP BY c1",
           lambda result: Counter(counts(result).items()))
    yield ("LEFT JOIN", f"SELECT v.c1, count(q.c1) AS c2 FROM {values} "
           f"LEFT JOIN ({query.sql()}) q ON q.c1 = v.c1 GROUP BY v.c1",
           lambda result: Counter((value, counts(result)[value]) for value in CONSTANTS))
    yield ("NOT EXISTS", f"SELECT v.c1 FROM {values} "
           f"WHERE NOT EXISTS (SELECT FROM ({query.sql()}) q WHERE q.c1 = v.c1)",
           lambda result: Counter((value,) for value in CONSTANTS if not counts(result)[value]))


def run_case(server, seed, tally, oracle, case):
    model, query, scenario = oracle.model, case.query, oracle.model.scenario()
    results = [query.result(database) for database in (model.database, *oracle.largest)]
    futures = Futures(results[0], results, oracle.is_exact_for(query))
    extension = Extension(server, scenario, query.sql())
    # Where one unused value can reach the result, so can any number of them.
    unbounded = oracle.flooded and any(value in FRESH_VALUES
                                       for result in results for row in result for value in row)
    with tally.test(seed, extension.query):
        check_bounds(extension.row_bounds(), futures, tally, "untyped", unbounded)
    if not may_be_undecided(case):
        with tally.test(seed, extension.query):
            check_new_answers(extension.new_answers(), futures)
    with tally.test(seed, extension.query):
        check_stable_until(parse_time(extension.moment("mdbp_stable_until")), model, case, tally)
    with tally.test(seed, extension.query):
        check_settles_at(parse_time(extension.moment("mdbp_settles_at")), model, case, tally)
    if futures.present:
        with tally.test(seed, extension.query):
            check_marks(extension.annotate(), futures, tally, "untyped")
    for name, sql, summarize in summaries(query):
        summary = Futures(summarize(futures.present), list(map(summarize, results)), futures.exact)
        if summary.present:
            with tally.test(seed, sql):
                check_marks(Extension(server, scenario, sql).annotate(), summary, tally, name)


def run_model(server, seed, tally):
    first, cases = hard_cases.generate(seed)
    oracle = Oracle(first.model, all_fresh_values=True)
    with server.loaded(oracle.model.scenario(), keep_tables=True):
        for case in cases:
            run_case(server, seed, tally, oracle, case)


def check_times(extension, judge, number, is_decided):
    """On typed tables, by the start times in the executions that were tried."""
    until = parse_time(extension.moment("mdbp_stable_until"))
    settles = parse_time(extension.moment("mdbp_settles_at"))
    as_of = parse_time(judge.sample.scenario.as_of)
    changes = [path for result, path in judge.results(number) if result != judge.present[number]]
    if is_decided and judge.complete and not changes and until < inf:
        raise Failure("stable_until: too early", format_time(until))
    for path in changes:
        starts = [parse_time(parse_json(s.input)["started_at"]) for s in path if s.input]
        if max(starts, default=as_of) < until:
            raise Failure("stable_until: WRONG, too late", describe(path))
        # Executions with no new instance were tried first, so none of them gives this result.
        if starts and min(starts) >= settles and judge.complete_without_new_instances:
            raise Failure("settles_at: WRONG, too early", describe(path))


def run_scenario(server, seed, tally):
    sample = random_scenarios.generate(seed, REPORTS_PER_SCENARIO, closed_rate=0.75)
    with server.loaded(sample.scenario):
        server.execute("SAVEPOINT unjudged")
        judge = Judge(server, sample)
        judge.explore()
        server.execute("ROLLBACK TO unjudged")
        for number, report in enumerate(sample.reports):
            futures = Futures(judge.present[number], [r for r, _ in judge.results(number)],
                              judge.complete)
            extension = Extension(server, sample.scenario, report.sql)
            with tally.test(seed, report.sql):
                check_marks(extension.annotate(), futures, tally, "typed")
            with tally.test(seed, report.sql):
                check_bounds(extension.row_bounds(), futures, tally, "typed")
            is_decided = CONJUNCTIVE in report.shapes and random_scenarios.is_decidable(sample)
            with tally.test(seed, report.sql):
                check_times(extension, judge, number, is_decided)
            if is_decided:
                with tally.test(seed, report.sql):
                    check_new_answers(extension.new_answers(), futures)


def run(server, seed, tally):
    (run_model if seed % SEEDS_PER_SQL_SCENARIO else run_scenario)(server, seed, tally)
