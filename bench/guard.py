"""What the guard costs a write: pgbench with and without it, on tables with simple rules."""

import os
import re
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from output import Output, figure
from server import Server

CLIENTS = 2  # with one, no commit would come between a test and its repetition
TRANSACTIONS = 3000  # for each client
ROUNDS = 5

TABLES = """
CREATE SCHEMA bench;
CREATE TABLE period (id int PRIMARY KEY, state text NOT NULL);
CREATE TABLE account (id int PRIMARY KEY, state text NOT NULL, balance numeric NOT NULL);
CREATE TABLE entry (id serial PRIMARY KEY, period int NOT NULL REFERENCES period,
                    account int NOT NULL, amount numeric NOT NULL,
                    made_at timestamptz DEFAULT now());
CREATE TABLE visit (account int);
INSERT INTO period SELECT i, 'open' FROM generate_series(1, 12) i;
INSERT INTO account SELECT i, 'open', 0 FROM generate_series(1, 100000) i"""

RULES = """
SELECT mdbp_allow_change('book', 'account', 'UPDATE', $$old.state = 'open'$$, '{balance}'),
       mdbp_allow_change('enter', 'entry', 'INSERT',
           $$EXISTS (SELECT FROM period p WHERE p.id = new.period AND p.state = 'open')$$)"""

VARIABLES = "\\set a random(1, 100000)\n\\set p random(1, 12)\n"
UPDATE = "UPDATE account SET balance = balance + 1 WHERE id = :a;\n"
INSERT = "INSERT INTO entry (period, account, amount) VALUES (:p, :a, 1);\n"
SCRIPTS = {
    "UPDATE, with a rule on the row": UPDATE,
    "INSERT, with a rule on its parent": INSERT,
    "Both and a SELECT, in one transaction":
        f"BEGIN;\n{UPDATE}SELECT balance FROM account WHERE id = :a;\n{INSERT}END;\n",
    "INSERT into a table with no guard": "INSERT INTO visit VALUES (:a);\n"}


class Cost(NamedTuple):
    latency: float  # microseconds for a transaction
    processor: float  # the same in the server's CPU time


def server_cpu_seconds(postmaster: int) -> float:
    """Of the backends that have ended, so the server must be on this machine."""
    fields = Path(f"/proc/{postmaster}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def pgbench(server: Server, script: Path) -> Cost:
    postmaster = int(server.value("SELECT pg_read_file('postmaster.pid')").split()[0])
    before = server_cpu_seconds(postmaster)
    report = subprocess.run(
        ["pgbench", "--no-vacuum", f"--transactions={TRANSACTIONS}", f"--client={CLIENTS}",
         f"--file={script}"],
        env=os.environ | {"PGOPTIONS": "-c search_path=bench"},
        capture_output=True, text=True, check=True).stdout
    while server.value("SELECT count(*) FROM pg_stat_activity WHERE application_name = 'pgbench'"):
        pass
    server.run("SELECT pg_sleep(0.05)")
    return Cost(1e6 * CLIENTS / float(re.findall(r"^tps = ([\d.]+)", report, re.MULTILINE)[0]),
                1e6 * (server_cpu_seconds(postmaster) - before) / (CLIENTS * TRANSACTIONS))


def cost_in_mode(server: Server, mode: str, script: Path) -> Cost:
    """Record mode has no rules, so that it records every change."""
    server.run("SELECT mdbp_drop_change(name) FROM mdbp_change")
    if mode == "error":
        server.run(RULES)
    server.run("SELECT mdbp_guard(%s, '{period,account,entry}')", mode)
    return pgbench(server, script)


def overhead(guarded: list[float], plain: list[float]) -> str:
    return f"{statistics.median(a / b for a, b in zip(guarded, plain)) - 1:+.0%}"


def measure_guard(server: Server, output: Output) -> None:
    output.table("The guard",
                 f"pgbench with {CLIENTS} clients; medians of {ROUNDS} rounds of all the modes.",
                 ["Transaction"], ["No guard, µs", "`error`", "`record`",
                                   "No guard, CPU µs", "`error`, CPU", "`record`, CPU"])
    server.run(TABLES)
    try:
        server.run("VACUUM ANALYZE period, account")
        with tempfile.TemporaryDirectory() as directory:
            script = Path(directory) / "script.sql"
            for title, statements in SCRIPTS.items():
                script.write_text(VARIABLES + statements)
                rounds = [[cost_in_mode(server, mode, script)
                           for mode in ("off", "error", "record")] for _ in range(ROUNDS)]
                cells = []
                for field in range(len(Cost._fields)):
                    plain, *guarded = ([cost[field] for cost in costs] for costs in zip(*rounds))
                    cells.append(figure(statistics.median(plain)))
                    cells += [overhead(costs, plain) for costs in guarded]
                output.row(title, *cells)
    finally:
        server.run("DELETE FROM mdbp_change; TRUNCATE mdbp_observation; DROP SCHEMA bench CASCADE")
