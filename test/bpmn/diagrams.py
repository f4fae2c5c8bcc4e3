"""Writing small BPMN files, importing them, and reading the net back."""
import json
import re
import unittest
from collections import defaultdict
from pathlib import Path

import psycopg2

CHECKOUT = Path(__file__).resolve().parents[2]
NAMESPACE = "http://www.omg.org/spec/BPMN/20100524/MODEL"

SCHEMA = """
    CREATE EXTENSION IF NOT EXISTS mdbp;
    CREATE TABLE cases (id int PRIMARY KEY, place text, started_at timestamptz);
    CREATE TABLE log (what text);
    SELECT mdbp_create_process('p', 'cases', closed => true);
"""


def node(tag, id, body="", **attributes):
    text = "".join(f' {name.replace("_", ":")}="{value}"' for name, value in attributes.items())
    return f'<{tag} id="{id}"{text}>{body}</{tag}>'


def event(tag, id, kind, reference="", **attributes):
    return node(tag, id, f"<{kind}EventDefinition {reference}/>", **attributes)


def flows(*paths):
    """From paths such as "s a ?b". A flow from a to b has the id a_b, and ? gives it a guard."""
    text = ""
    for path in paths:
        steps = path.split()
        for source, target in zip(steps, steps[1:]):
            guard = "<conditionExpression>x</conditionExpression>" if "?" in target else ""
            source, target = source.strip("?"), target.strip("?")
            text += node("sequenceFlow", f"{source}_{target}", guard,
                         sourceRef=source, targetRef=target)
    return text


def graph(*paths, nodes=""):
    """Adds the nodes that are not given. A single letter is a task, and a prefix tells the rest."""
    kinds = {"go": "startEvent", "end": "endEvent", "xor": "exclusiveGateway",
             "and": "parallelGateway", "or": "inclusiveGateway", "wait": "eventBasedGateway"}
    for id in dict.fromkeys(" ".join(paths).replace("?", "").split()):
        if f'id="{id}"' not in nodes:
            nodes += node(kinds.get(id.rstrip("0123456789"), "task"), id)
    return nodes + flows(*paths)


def file(process, others=""):
    return (f'<definitions xmlns="{NAMESPACE}" xmlns:camunda="http://camunda.org/schema/1.0/bpmn">'
            f'{node("process", "main", process)}{others}</definitions>')


def logs(*ids):
    """Rules by which each of these elements writes its id."""
    return {id: {"write": f"INSERT INTO log VALUES ('{id}')"} for id in ids}


class BpmnTest(unittest.TestCase):
    """Each test runs in a transaction that is rolled back."""

    def setUp(self):
        self.connection = psycopg2.connect("", client_encoding="UTF8")
        self.addCleanup(self.connection.close)
        self.sql(SCHEMA)

    def sql(self, statement, *parameters):
        cursor = self.connection.cursor()
        cursor.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else None

    def load(self, text, rules=None, pool=None, process="p"):
        self.connection.notices.clear()
        data = text.encode() if isinstance(text, str) else text
        return self.sql("SELECT mdbp_import_bpmn(%s, %s, %s, %s)",
                        process, data, json.dumps({} if rules is None else rules), pool)[0][0]

    def refusal(self, *arguments, **options):
        self.sql("SAVEPOINT refusal")
        with self.assertRaises(psycopg2.Error) as caught:
            self.load(*arguments, **options)
        self.sql("ROLLBACK TO refusal")
        self.assertNotEqual(caught.exception.pgcode, "XX000")
        return caught.exception.pgerror

    def net(self):
        return self.sql("""SELECT transition, from_place, to_place, condition, write
                           FROM mdbp_transition WHERE process = 'p' ORDER BY ordinal""")

    def places(self):
        return {place for row in self.net() for place in row[1:3]}

    def traces(self, start="start", limit=6):
        """Each sequence of up to limit writes from a place. The condition false blocks a step."""
        exits = defaultdict(list)
        for _, source, target, condition, write in self.net():
            if condition != "false":
                exits[source].append((target, tuple(re.findall(r"'(\w+)'", write or ""))))
        self.assertIn(start, self.places())
        seen = {(start, ())}
        pending = list(seen)
        while pending:
            place, trace = pending.pop()
            for target, written in exits[place]:
                state = (target, trace + written)
                if len(state[1]) <= limit and state not in seen:
                    seen.add(state)
                    pending.append(state)
        return {trace for _, trace in seen}

    def assert_runs(self, runs, start="start", limit=6):
        """The net can write exactly these strings of one-letter ids, and their beginnings."""
        expected = {run[:n] for run in runs.split() + [""] for n in range(len(run) + 1)}
        self.assertEqual({"".join(trace) for trace in self.traces(start, limit)}, expected)

    def stable(self, query):
        return self.sql("SELECT mdbp_stable(%s)", query)[0][0]
