"""Verdicts and witnesses on untyped models, against the interpreter."""

import re

from extension import Extension
from hard_cases import generate
from interpreter import replay
from server import Failure
from tally import verdict_name
from witnesses import check_witness


def may_be_undecided(case):
    return case.variant == "undecidable" or case.query.has_inequality


def check_description(model, case, verdict):
    """The extension may slice more finely than variant_of does, and so find an easier variant."""
    words = set(re.findall(r"[\w-]+", (verdict.variant or "").lower()))
    if not words or not verdict.method:
        raise Failure("implausible variant", "no variant or no method")
    all_open = not any(process.closed for process in model.processes)
    # A guard is negation by its spelling, if not by its effect.
    guarded = any(part.guarded for t in model.transitions for part in (t, *t.writes))
    if ("undecidable" in words and case.variant != "undecidable" and not guarded
            or "open" in words and model.closed
            or "closed" in words and all_open and verdict.stable is False):
        raise Failure("implausible variant", f"{verdict.variant}, for {case.variant}")
    named = {name.split(".")[-1] for name in verdict.assumed_fixed or ()}
    if named & {table.name for table in model.written}:
        raise Failure("written table assumed fixed", str(verdict.assumed_fixed))


def check_case(model, case, extension, verdict):
    if verdict.stable is None and not may_be_undecided(case):
        raise Failure("undecided", f"{case.variant}, {case.kind}: {verdict.reason}")
    if verdict.stable and case.stable is False:
        raise Failure("WRONG true", f"{case.variant}, by {verdict.method}")
    if verdict.stable is False:
        before = case.query.result(model.database)
        try:
            check_witness(extension.witness(),
                          lambda steps: case.query.result(replay(model, steps)) != before)
        except Failure as failure:
            raise Failure("WRONG false", str(failure)) if case.stable else failure
        if case.stable:
            raise Failure("oracle refuted", "a witness replays although the search found none")
    check_description(model, case, verdict)


def run(server, seed, tally):
    oracle, cases = generate(seed)
    scenario = oracle.model.scenario()
    with server.loaded(scenario, "untyped"):
        for case in cases:
            tally.count("cases", case.variant, case.kind)
            extension = Extension(server, scenario, case.query.sql())
            with tally.test(seed, extension.query):
                verdict = extension.check()
                tally.count("verdicts", case.variant, verdict_name(verdict.stable))
                if case.variant == "undecidable":
                    tally.count("undecidable variant", case.kind, verdict_name(verdict.stable))
                check_case(oracle.model, case, extension, verdict)
                if seed % 10 == 0:
                    check_agreement(extension, verdict)


def check_agreement(extension, verdict):
    if extension.stable() != verdict.stable:
        raise Failure("mdbp_stable differs from mdbp_check")
    if verdict.stable is not False and extension.witness():
        raise Failure("witness without false")
