"""What marks, row bounds, new answers and times must be, given the executions that were found."""

import json
from collections import Counter, namedtuple
from math import inf

from executions import as_step
from extension import column_name
from logic import format_time, parse_time
from server import Failure
from tally import verdict_name
from witnesses import describe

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
    """For a list that came with no warning, and so is said to be complete."""
    new = {row for result in futures.results for row in result} - set(futures.present)
    for row in new:
        if not any(covers(answer, row) for answer in answers):
            raise Failure("new_answers: missing", f"{row}, in {answers}")
    for answer in answers:
        if set(answer.known) & set(answer.open_columns) or answers.count(answer) > 1:
            raise Failure("new_answers: malformed or repeated", str(answer))
        if futures.exact and not any(covers(answer, row) for row in new):
            raise Failure("new_answers: impossible or not new", str(answer))


# `began` is the time of a start or a change, and for a step the start time of its instance.
# `happens` is the latest time at which the move is known to be possible.
Timing = namedtuple("Timing", "began happens")


def timing(executions, edge):
    """Without the clock in the model, any move can be put off, a change only up to `until`."""
    scenario, path = executions.sample.scenario, executions.states[edge.source].path
    process, instance, transition = json.loads(edge.move)[:3]
    if not process:
        is_timeless = not executions.executor.has_clock and scenario.until == "infinity"
        return Timing(*[inf if is_timeless else edge.clock] * 2)
    starts = [parse_time(move[4]) for move in map(json.loads, (*path, edge.move))
              if move[:3] == [process, instance, None]]
    began = starts[-1] if starts else -inf
    return Timing(began, began if not transition else
                  edge.clock if executions.executor.has_clock else inf)


def check_time(function, time, executions, report):
    """mdbp_settles_at or mdbp_final_at. Neither may come before a move that changes the result."""
    for edge in executions.edges if time < inf else ():
        if executions.differs(report, edge.source, edge.target):
            began, happens = timing(executions, edge)
            if (began if function == "settles_at" else happens) >= time:
                steps = [*executions.steps_to(edge.source), as_step(edge.move)]
                raise Failure(f"{function}: WRONG, too early",
                              f"{format_time(time)}, despite {describe(steps)}")


def check_stable_until(until, executions, report):
    as_of = parse_time(executions.sample.scenario.as_of)
    for state in executions.changed_states(report) if until > as_of else ():
        # Starts and waits carry a time. Only a start or a change needs to be before `until`.
        clock = latest = as_of
        for process, _, transition, _, *time in map(json.loads, executions.states[state].path):
            clock = max([clock, *map(parse_time, time)])
            latest = clock if bool(process) != bool(transition) else latest
        if latest < until:
            raise Failure("stable_until: WRONG, too late",
                          f"{format_time(until)}, despite {describe(executions.steps_to(state))}")
    if (until < inf and executions.sample.reports[report].must_be_decided and executions.complete
            and not executions.changed_states(report)):
        raise Failure("stable_until: too early", format_time(until))


def check_answers(judge, report, tally, seed, source):
    """Every function but the verdict, each as a test of its own."""
    executions, extension = judge.executions, judge.extension(report)
    futures = Futures(executions.result(report), executions.results(report), executions.complete)
    if futures.present is None:
        return
    with tally.test(seed, extension.query):
        check_marks(extension.annotate(), futures, tally, source)
    with tally.test(seed, extension.query):
        check_bounds(extension.row_bounds(), futures, tally, source)
    with tally.test(seed, extension.query):
        answers = extension.new_answers()
        is_whole = not any("new answers" in notice for notice in judge.server.connection.notices)
        tally.count("new answers", source, "complete" if is_whole else "a sample")
        if is_whole or judge.sample.reports[report].must_be_decided:
            check_new_answers(answers, futures)
    for function in ("stable_until", "settles_at", "final_at"):
        with tally.test(seed, extension.query):
            time = parse_time(extension.moment(f"mdbp_{function}"))
            tally.count("times", f"{function}, {source}", "infinity" if time == inf else "as_of"
                        if time == parse_time(judge.sample.scenario.as_of) else "between")
            if function == "stable_until":
                check_stable_until(time, executions, report)
            else:
                check_time(function, time, executions, report)
