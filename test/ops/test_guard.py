"""What the guard does at commit, what record mode keeps, and the scripts that are drafted."""
from concurrent.futures import ThreadPoolExecutor

import psycopg2
from harness import TestCase, run

BOOKS = """
CREATE EXTENSION mdbp;
CREATE TYPE currency AS ENUM ('EUR', 'USD');
CREATE TABLE period (id int PRIMARY KEY, locked boolean NOT NULL);
CREATE TABLE move (id int PRIMARY KEY, period int NOT NULL REFERENCES period,
                   state varchar NOT NULL, currency currency, changed_at timestamptz);
CREATE TABLE line (id int PRIMARY KEY, move int NOT NULL REFERENCES move ON DELETE CASCADE,
                   amount numeric, memo text);
CREATE TABLE reading (meter int, day date NOT NULL, kwh int) PARTITION BY HASH (meter);
CREATE TABLE reading_0 PARTITION OF reading FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE reading_1 (kwh int, day date NOT NULL, meter int);
ALTER TABLE reading ATTACH PARTITION reading_1 FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO period VALUES (1, true), (2, false);
INSERT INTO move VALUES (1, 1, 'posted');
INSERT INTO line VALUES (1, 1, 10);
SELECT mdbp_guard('record', '{period,move,line,reading}')"""

WORK = ["INSERT INTO move VALUES (2, 2, 'draft', 'EUR'), (3, 2, 'draft', 'EUR')",
        "INSERT INTO line VALUES (2, 2, 4711, 'secret'), (3, 3, 4712, 'secret')",
        "UPDATE line SET amount = 4713 WHERE id = 2",
        "UPDATE line SET memo = 'other secret' WHERE id = 2",
        "UPDATE move SET state = 'posted', changed_at = now() WHERE id = 2",
        "DELETE FROM move WHERE id = 3",
        "UPDATE period SET locked = true WHERE id = 2",
        "INSERT INTO reading VALUES (1, current_date - 3, 5), (2, current_date, 5)"]

DRAFT = """
-- Seen 2 times.
SELECT mdbp_allow_change('insert line', 'public.line', 'INSERT',
  condition => $$ EXISTS (SELECT FROM public.move p WHERE p.id = new.move \
AND p.state = 'draft') $$);

-- Seen 2 times.
SELECT mdbp_allow_change('update line: amount, memo', 'public.line', 'UPDATE',
  columns => '{amount,memo}',
  condition => $$ EXISTS (SELECT FROM public.move p WHERE p.id = old.move \
AND p.state = 'draft') $$);

-- Seen 2 times.
SELECT mdbp_allow_change('insert move', 'public.move', 'INSERT',
  condition => $$ new.state = 'draft'
              AND EXISTS (SELECT FROM public.period p WHERE p.id = new.period AND NOT p.locked) $$);

-- Seen once. Column changed_at was stamped with the clock.
SELECT mdbp_allow_change('update move: state to posted', 'public.move', 'UPDATE',
  columns => '{state,changed_at}',
  condition => $$ old.state = 'draft'
              AND new.state = 'posted'
              AND EXISTS (SELECT FROM public.period p WHERE p.id = old.period AND NOT p.locked)
              AND new.changed_at = now() $$);

-- Seen once.
SELECT mdbp_allow_change('delete move', 'public.move', 'DELETE',
  condition => $$ old.state = 'draft'
              AND EXISTS (SELECT FROM public.period p WHERE p.id = old.period AND NOT p.locked) $$);

-- Seen once.
SELECT mdbp_allow_change('update period: locked to true', 'public.period', 'UPDATE',
  columns => '{locked}',
  condition => $$ NOT old.locked
              AND new.locked $$);

-- Seen 2 times. Column day was up to 3 days late.
SELECT mdbp_allow_change('insert reading', 'public.reading', 'INSERT',
  condition => $$ new.day >= current_date - 3 $$);"""

SHOP = """
CREATE EXTENSION mdbp;
CREATE TABLE purchase (id int, place text, started_at timestamptz DEFAULT now(), item int,
                       total int) PARTITION BY LIST (place);
CREATE TABLE purchase_new PARTITION OF purchase FOR VALUES IN ('start');
CREATE TABLE purchase_rest (total int, item int, started_at timestamptz, place text, id int);
ALTER TABLE purchase ATTACH PARTITION purchase_rest DEFAULT;
CREATE TABLE payment (no serial, purchase int, amount numeric, made_at timestamptz DEFAULT now());
CREATE TABLE stock (item int PRIMARY KEY, quantity int);
INSERT INTO stock VALUES (1, 2), (2, 0);
INSERT INTO purchase (id, place, item, total)
    VALUES (1, 'start', 1, 10), (2, 'start', 1, 20), (3, 'start', 2, 30);
SELECT mdbp_create_process('purchase', 'purchase');
SELECT mdbp_add_transition('purchase', 'pay', 'start', 'paid',
    'EXISTS (SELECT FROM stock WHERE item = input.item AND quantity > 0)',
    'INSERT INTO payment (purchase, amount) VALUES (input.id, input.total);
     UPDATE stock SET quantity = quantity - 1 WHERE item = input.item');
SELECT mdbp_add_transition('purchase', 'remind', 'start', 'start', 'input.total > 15',
    'INSERT INTO payment (purchase, amount) VALUES (input.id, 0)');
SELECT mdbp_guard('error')"""
MOVE = "UPDATE purchase SET place = 'paid' WHERE id = {};"
PAY = "INSERT INTO payment (purchase, amount) VALUES ({}, {});"
TAKE = "UPDATE stock SET quantity = quantity - {} WHERE item = 1;"


def script(database, call, *parameters):
    return "\n".join(line for line, in database.rows(f"SELECT * FROM {call}", *parameters))


class GuardTestCase(TestCase):
    def assertRefused(self, database, statements):
        with self.assertRaises(psycopg2.Error) as refusal:
            database.rows(statements)
        self.assertEqual(refusal.exception.pgcode, "23000", statements)


class Steps(GuardTestCase):
    def test_a_step_may_run_its_statements_in_any_order(self):
        shop = self.database(SHOP)
        shop.rows(MOVE.format(1) + TAKE.format(1) + PAY.format(1, "10.00"))
        shop.rows(TAKE.format(1) + PAY.format(2, 20) + MOVE.format(2))
        self.assertEqual(shop.value("SELECT sum(amount) FROM payment"), 30)

    def test_one_statement_may_serve_several_steps(self):
        shop = self.database(SHOP)
        shop.rows("INSERT INTO payment (purchase, amount) "
                  "SELECT id, total FROM purchase WHERE item = 1;"
                  "UPDATE purchase SET place = 'paid' WHERE item = 1;" + TAKE.format(2))
        self.assertEqual(shop.value("SELECT count(*) FROM purchase_rest"), 2)

    def test_rows_that_no_step_writes_are_refused(self):
        shop = self.database(SHOP)
        step = MOVE.format(1) + TAKE.format(1)
        for statements in (
                PAY.format(1, 10), step, step + PAY.format(1, 11), step + PAY.format(2, 20),
                step + PAY.format(1, 10) * 2, MOVE.format(1) + PAY.format(1, 10) + TAKE.format(2),
                step + PAY.format(1, 10) + TAKE.format(1), MOVE.format(3) + PAY.format(3, 30),
                step + "INSERT INTO payment VALUES (9, 1, 10, now() - interval '1 day')",
                f"BEGIN; SAVEPOINT s; {step} ROLLBACK TO s; {PAY.format(1, 10)} COMMIT",
                "UPDATE purchase SET place = 'paid', total = 0 WHERE id = 1"):
            self.assertRefused(shop, statements)

    def test_a_step_that_stays_in_place_needs_an_instance_that_can_take_it(self):
        shop = self.database(SHOP)
        shop.rows(PAY.format(2, 0))
        for statement in PAY.format(1, 0), PAY.format(2, 1), PAY.format(9, 0):
            self.assertRefused(shop, statement)

    def test_a_step_needs_its_insert_unless_that_would_be_skipped(self):
        shop = self.database(SHOP)
        shop.rows("""CREATE TABLE sold (item int PRIMARY KEY, total int);
            INSERT INTO sold VALUES (1, 5);
            SELECT mdbp_add_transition('purchase', 'list', 'start', 'listed',
                                       write => 'INSERT INTO sold VALUES (input.item, 0)');
            SELECT mdbp_guard('error')""")
        shop.rows("UPDATE purchase SET place = 'listed' WHERE item = 1")
        self.assertRefused(shop, "UPDATE purchase SET place = 'listed' WHERE item = 2")

    def test_a_change_that_is_rolled_back_is_forgotten(self):
        shop = self.database(SHOP)
        shop.rows(f"BEGIN; SAVEPOINT s; {PAY.format(1, 10)} ROLLBACK TO s; COMMIT")
        shop.rows(f"BEGIN; {PAY.format(1, 10)} DROP TABLE payment; COMMIT")
        self.assertIsNone(shop.value("SELECT to_regclass('payment')"))

    def test_guards_survive_a_dump(self):
        shop, copy = self.database(SHOP), self.database()
        run("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-d", copy.dsn, input=run("pg_dump", shop.dsn))
        copy.rows("SET session_replication_role = replica")
        for statement in MOVE.format(3), "DELETE FROM purchase_new", "TRUNCATE purchase_new":
            self.assertRefused(copy, statement)
        copy.rows(MOVE.format(1) + TAKE.format(1) + PAY.format(1, 10))

    def test_a_schema_only_dump_gets_its_model_from_mdbp_dump(self):
        shop, copy = self.database(SHOP), self.database()
        shop.rows("""SET timezone = 'Asia/Tokyo';
            CREATE TABLE "it's" (id int, place varchar, day date);
            SELECT mdbp_create_process(E'two\\nlines', '"it''s"', time_column => 'day');
            SELECT mdbp_allow_change('$$', '"it''s"', 'UPDATE', columns => '{day}', condition =>
                $q$old.place IN ('$$', E'\\\\') AND now() < '2030-01-01'
                   AND new.day = current_date$q$)""")
        dump = script(shop, "mdbp_dump()")
        run("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-d", copy.dsn,
            input=run("pg_dump", "--schema-only", shop.dsn) + dump)
        self.assertEqual(script(copy, "mdbp_dump()"), dump)
        self.assertEqual(copy.value("SELECT max(time_zone) FROM mdbp_process"), "Asia/Tokyo")


class Races(GuardTestCase):
    def test_commits_at_the_same_instant_book_each_seat_once(self):
        hall = self.database("""CREATE EXTENSION mdbp; CREATE TABLE booking (seat int);
            SELECT mdbp_allow_change('book', 'booking', 'INSERT',
                                     'NOT EXISTS (SELECT FROM booking WHERE seat = new.seat)');
            SELECT mdbp_guard('error')""")

        def book_all(client):
            for seat in range(200):
                try:
                    client.rows("INSERT INTO booking VALUES (%s)", seat)
                except psycopg2.errors.IntegrityConstraintViolation:
                    pass
        with ThreadPoolExecutor() as pool:
            list(pool.map(book_all, [self.connect(**hall.target) for _ in range(4)]))
        self.assertEqual(hall.rows("SELECT count(*), count(DISTINCT seat) FROM booking"),
                         [(200, 200)])


class Drafts(GuardTestCase):
    def recorded(self):
        books = self.database(BOOKS)
        for statement in WORK:
            books.rows(statement)
        return books

    def test_the_draft_is_plain_and_the_recording_keeps_only_statuses(self):
        books = self.recorded()
        self.assertEqual(script(books, "mdbp_draft()").split("\n", 2)[2], DRAFT)
        self.assertEqual(books.rows("SELECT FROM mdbp_observation WHERE shape ~ 'secret|=471'"), [])

    def test_the_draft_proves_what_the_guard_then_enforces(self):
        books = self.recorded()
        books.rows(script(books, "mdbp_draft()"))
        books.rows("SELECT mdbp_guard('error')")
        self.assertIs(books.stable("SELECT sum(amount) FROM line JOIN move m ON m.id = move"), True)
        self.assertIs(books.stable("SELECT kwh FROM reading WHERE day < current_date - 4"), True)
        self.assertIs(books.stable("SELECT kwh FROM reading WHERE day < current_date - 1"), False)
        self.assertRefused(books, "UPDATE line SET amount = 0")
        self.assertRefused(books, "INSERT INTO reading VALUES (1, current_date - 4, 5)")
        self.assertNotIn("mdbp_allow_change", script(books, "mdbp_draft()"))

    def test_only_committed_changes_count(self):
        books = self.database(BOOKS)
        books.rows("""BEGIN; INSERT INTO period VALUES (3, false);
                      SAVEPOINT a; INSERT INTO period VALUES (4, false);
                      SAVEPOINT b; DELETE FROM line; ROLLBACK TO b; RELEASE a;
                      SET TRANSACTION READ ONLY; COMMIT; BEGIN; DELETE FROM line; ROLLBACK""")
        self.assertEqual(books.rows("SELECT relation::text, seen FROM mdbp_observation"),
                         [("period", 2)])

    def test_the_recording_is_bounded_and_still_covers_everything(self):
        books = self.database(BOOKS)
        insert = "INSERT INTO move SELECT i, 2, 's' || i FROM generate_series({0}, {0} + 999) i"
        for first in 1000, 2000, 3000:
            books.rows(insert.format(first))
        self.assertEqual(books.rows("SELECT count(*), sum(seen) FROM mdbp_observation"),
                         [(201, 3000)])
        books.rows(script(books, "mdbp_draft()"))
        books.rows("SELECT mdbp_guard('error');" + insert.format(4000))

    def test_recording_survives_whatever_happens_to_its_table(self):
        books = self.database(BOOKS)
        for number, upset in enumerate(("TRUNCATE mdbp_observation", "VACUUM FULL mdbp_observation",
                                        "DELETE FROM mdbp_observation", "VACUUM mdbp_observation",
                                        "ALTER TABLE mdbp_observation ADD extra int"), 3):
            books.rows(f"INSERT INTO period VALUES ({number}, false)")
            books.rows(upset)
        books.rows("INSERT INTO period VALUES (9, false)")
        self.assertEqual(books.value("SELECT sum(seen) FROM mdbp_observation"), 2)

    def test_a_rule_that_cannot_be_defined_is_a_comment(self):
        books = self.recorded()
        books.rows("DELETE FROM reading; ALTER TABLE line DROP memo")
        draft = script(books, "mdbp_draft()")
        self.assertRegex(draft, '-- NO RULE for "delete reading", seen 2 times: .* has no key')
        books.rows(draft)
