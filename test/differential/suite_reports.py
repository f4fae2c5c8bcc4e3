"""Per-row marks, row bounds, new answers and times on untyped models, against brute force."""

from collections import Counter
from dataclasses import replace
from math import inf

import hard_cases
from answers import Futures, check_bounds, check_marks, check_new_answers
from extension import Extension
from logic import format_time, parse_time
from model import CONSTANTS
from oracle import FRESH_VALUES, Oracle
from scenario import literal
from server import Failure
from suite_models import may_be_undecided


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


def run(server, seed, tally):
    first, cases = hard_cases.generate(seed)
    oracle = Oracle(first.model, all_fresh_values=True)
    with server.loaded(oracle.model.scenario(), "untyped"):
        for case in cases:
            run_case(server, seed, tally, oracle, case)
