"""The statement that mdbp_explain(report, 'query') writes, run under the server's own settings."""

from typing import Optional

import psycopg2.errors

from output import Output
from scenario import Check
from server import Server


def statement_for(server: Server, check: Check) -> str:
    """Empty where no statement can decide the report."""
    try:
        lines = server.run("SELECT mdbp_explain(%s, 'query', as_of => %s)",
                           check.report, check.as_of)
    except psycopg2.errors.FeatureNotSupported:
        return ""
    return "\n".join(line for line, in lines)


def time_statement(server: Server, output: Output, check: Check) -> Optional[float]:
    """Milliseconds to plan and run it. None if there is none."""
    with server.prepared(check):
        statement = statement_for(server, check)
        if not statement:
            return None
        milliseconds, verdict = server.time(lambda: server.value(statement))
    output.expect(check, "the statement", verdict)
    return milliseconds
