"""Writers, model editors and checkers together under pgbench.

Each checker works out the right verdict by hand in the same statement, so from the same snapshot.
"""
import re

from harness import TestCase, run

SETUP = """
CREATE EXTENSION mdbp;
CREATE TABLE purchase (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL,
                       customer int NOT NULL);
CREATE TABLE shipped (customer int PRIMARY KEY);
CREATE TABLE observed (verdict boolean, expected boolean);
INSERT INTO purchase SELECT n, 'start', '2026-01-01', n FROM generate_series(1, 4) n;
INSERT INTO purchase VALUES (5, 'held', '2026-01-01', 5);
SELECT mdbp_create_process('sale', 'purchase', closed => true);
SELECT mdbp_add_transition('sale', 'ship', 'start', 'end', NULL,
                           'INSERT INTO shipped VALUES (input.customer)');
"""

SCRIPTS = {
    "step@3": r"""\set id random(1, 4)
        WITH moved AS (UPDATE purchase SET place = 'end' WHERE id = :id AND place = 'start'
                       RETURNING customer)
        INSERT INTO shipped TABLE moved;""",
    "undo@3": r"""\set id random(1, 4)
        BEGIN;
        UPDATE purchase SET place = 'start' WHERE id = :id;
        DELETE FROM shipped WHERE customer = :id;
        COMMIT;""",
    "edit@1": """
        BEGIN;
        SELECT pg_advisory_xact_lock(1);
        SELECT CASE count(*) WHEN 1 THEN mdbp_add_transition('sale', 'release', 'held', 'start')
                             ELSE mdbp_drop_transition('sale', 'release') END FROM mdbp_transition;
        COMMIT;""",
    "check@4": r"""\set id random(1, 5)
        INSERT INTO observed
        SELECT mdbp_stable('SELECT * FROM shipped WHERE customer = ' || :id),
               place = 'end' OR place = 'held' AND (SELECT count(*) FROM mdbp_transition) = 1
        FROM purchase WHERE id = :id;""",
}


class Load(TestCase):
    def test_every_verdict_is_right_for_its_snapshot(self):
        database, directory = self.database(SETUP), self.directory()
        for name, script in SCRIPTS.items():
            (directory / name.split("@")[0]).write_text(script)
        report = run("pgbench", "--no-vacuum", "--client=6", "--transactions=200",
                     "--random-seed=1", *(f"--file={directory / name}" for name in SCRIPTS),
                     database.dsn)
        self.assertEqual(re.findall(r"actually processed: (\d+/\d+)", report), ["1200/1200"])
        self.assertEqual(database.rows("SELECT DISTINCT * FROM observed ORDER BY 1"),
                         [(False, False), (True, True)])
