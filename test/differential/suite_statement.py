"""The statement of mdbp_explain(query, 'query'), against the interpreter and real execution."""

from extension import Extension
from hard_cases import generate
from server import Failure
from suite_samples import CONVERSIONS, SQL, hardest_reports
from tally import verdict_name
from verdicts import Judge

TYPED_EVERY = 8
TYPED_REPORTS = 8

# A statement says so where it may give NULL because a report tells 10 from 10.0.
NEEDS_OTHER_SPELLING = "but spelled otherwise"


def statement_of(extension):
    """None if the extension says that no statement can decide the query."""
    try:
        return extension.explain("query")
    except Failure as failure:
        if "0A000 no single statement" in str(failure):
            return None
        raise


def statement_without_data(server, extension):
    """Written while every table is empty, so that it is wrong if it keeps anything of the data."""
    tables = server.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'scenario'")
    server.execute("SAVEPOINT emptied", *(f"DELETE FROM {table}" for table, in tables))
    try:
        return statement_of(extension)
    finally:
        server.execute("ROLLBACK TO emptied; RELEASE emptied")


def check_case(server, extension, case, model, tally):
    statement = statement_without_data(server, extension)
    stable = statement and server.ask(statement)[0][0]
    tally.count("untyped", case.variant, verdict_name(stable) if statement else "refused")
    if stable is None:
        # A guard is negation by its spelling, if not by its effect.
        guarded = any(part.guarded for t in model.transitions for part in (t, *t.writes))
        if statement or not (case.variant == "undecidable" or guarded and not model.closed):
            raise Failure("undecided" if statement else "refused", case.variant)
    elif stable != (extension.stable() if case.stable is None else case.stable):
        raise Failure(f"WRONG {verdict_name(stable)}", f"{case.variant}, {case.kind}")


def run_untyped(server, seed, tally):
    oracle, cases = generate(seed)
    scenario = oracle.model.scenario()
    with server.loaded(scenario, "untyped"):
        for case in cases:
            extension = Extension(server, scenario, case.query.sql())
            with tally.test(seed, extension.query):
                check_case(server, extension, case, oracle.model, tally)


def check_report(server, judge, report, tally):
    """Any report may be refused. A statement has no witness, so the check's stands in for it."""
    extension, truth = judge.extension(report), judge.truth(report)
    statement = statement_of(extension)
    stable = statement and server.ask(statement)[0][0]
    tally.count("typed", truth, verdict_name(stable) if statement else "refused")
    if statement and stable is None and NEEDS_OTHER_SPELLING not in statement:
        raise Failure("undecided", truth)
    if statement and (truth == ("unstable" if stable else "stable")
                      or truth == "unrefuted" and extension.stable() is (not stable)):
        raise Failure(f"WRONG {verdict_name(stable)}", truth)


def run_typed(server, seed, tally, suite):
    sample = suite.generate(seed)
    with server.loaded(sample.scenario, sample.schema_name):
        judge = Judge(server, sample, suite.effort)
        for report in hardest_reports(judge)[:TYPED_REPORTS]:
            with tally.test(seed, sample.reports[report].sql):
                check_report(server, judge, report, tally)
    if sample.schema_name:
        server.vacuum(judge.executor.tables)


def run(server, seed, tally):
    run_untyped(server, seed, tally)
    if seed % TYPED_EVERY == 0:
        run_typed(server, seed, tally, (SQL, CONVERSIONS)[seed // TYPED_EVERY % 2])
