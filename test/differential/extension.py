"""The extension's answers about one query, as Python values."""

import json
from collections import namedtuple
from decimal import Decimal

from scenario import literal
from server import Failure

Verdict = namedtuple("Verdict", "stable variant method reason assumed_fixed")
Step = namedtuple("Step", "process instance transition input")
NewAnswer = namedtuple("NewAnswer", "known open_columns")


def parse_json(text):
    """Numbers stay exact, and 1.0 equals 1 as it does in SQL."""
    return json.loads(text, parse_float=Decimal)


def freeze(value):
    if isinstance(value, dict):
        return tuple((key, freeze(item)) for key, item in sorted(value.items()))
    return tuple(map(freeze, value)) if isinstance(value, list) else value


def as_row(answer):
    """The values of a JSON row, whose columns are named in alphabetical order."""
    return tuple(value for _, value in freeze(answer))


def column_name(position):
    return f"c{position + 1}"


class Extension:
    def __init__(self, server, scenario, query, settings=()):
        self.server = server
        self.settings = settings
        self.scenario = scenario
        self.query = query
        self.arguments = scenario.arguments(query)

    def ask(self, statement):
        return self.server.ask(statement, self.settings)

    def stable(self):
        return self.ask(f"SELECT mdbp_stable({self.arguments})")[0][0]

    def check(self):
        rows = self.ask(f"SELECT {', '.join(Verdict._fields)} FROM mdbp_check({self.arguments})")
        verdict = Verdict(*rows[0])
        if not verdict.reason:
            raise Failure("no reason")
        return verdict

    def witness(self):
        rows = self.ask("SELECT process, instance, transition, input::text "
                        f"FROM mdbp_witness({self.arguments}) ORDER BY step")
        return [Step(*row) for row in rows]

    def explain(self, form):
        window = f"{literal(self.scenario.until)}, {literal(self.scenario.as_of)}"
        rows = self.ask(f"SELECT * FROM mdbp_explain({literal(self.query)}, '{form}', {window})")
        return "\n".join(line for line, in rows)

    def annotate(self):
        rows = self.ask(f"SELECT answer::text, stable FROM mdbp_annotate({self.arguments})")
        return [(as_row(parse_json(answer)), stable) for answer, stable in rows]

    def row_bounds(self):
        return self.ask(f"SELECT at_least, at_most FROM mdbp_row_bounds({self.arguments})")[0]

    def new_answers(self):
        rows = self.ask("SELECT answer::text, open_columns "
                        f"FROM mdbp_new_answers({self.arguments})")
        return [NewAnswer(dict(freeze(parse_json(answer))), columns or [])
                for answer, columns in rows]

    def moment(self, function):
        """What mdbp_stable_until, mdbp_settles_at or mdbp_final_at returns, as text."""
        arguments = self.scenario.arguments(self.query, with_until=False)
        return self.ask(f"SELECT {function}({arguments})::text")[0][0]
