-- A step in an instances view is a change to the tables beneath it, which others may see.
BEGIN;
\ir include/verdicts.sql

-- "first" moves a case from start to review, and "second" pays one that is at review. Each reads its
-- instances from a query. Both running cases are at start, so only "first" can bring a payment about.
CREATE FUNCTION public.payments(first text, second text, first_closed boolean DEFAULT true,
                                condition text DEFAULT NULL) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    CALL scenario($sql$
        CREATE TABLE paid (id int);
        CREATE TABLE kind (id int PRIMARY KEY, name varchar(20) NOT NULL);
        CREATE TABLE stage (id int PRIMARY KEY, name text NOT NULL);
        CREATE TABLE cases (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL,
                            kind int NOT NULL, stage int NOT NULL, billing text NOT NULL,
                            reviewed boolean GENERATED ALWAYS AS (place = 'review') STORED);
        CREATE TABLE item (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL,
                           parent int REFERENCES cases, loosely int);
        CREATE TABLE event (of_case int, at date, place text);
        INSERT INTO kind VALUES (1, 'loan'), (2, 'lease');
        INSERT INTO stage VALUES (1, 'start'), (2, 'review');
        INSERT INTO cases SELECT n, 'start', '2026-03-01', n, 1, 'start' FROM generate_series(1, 2) n;
        INSERT INTO item VALUES (1, 'review', '2026-03-01', 1, 9);
        INSERT INTO event SELECT id, started_at, place FROM cases;
        CREATE VIEW plain AS SELECT id, place, started_at, kind FROM cases;
        CREATE VIEW named AS SELECT c.id, place, started_at, name FROM cases c JOIN kind k ON k.id = kind;
        CREATE VIEW staged AS SELECT c.id, name AS place, started_at, kind, stage
                              FROM cases c JOIN stage s ON s.id = stage;
        CREATE VIEW logged AS
        SELECT c.id, e.place, started_at, name FROM cases c JOIN kind k ON k.id = kind
        LEFT JOIN (SELECT of_case, max(place) AS place FROM event GROUP BY 1) e ON of_case = c.id
    $sql$, 'unused int');
    IF first <> 'cases' THEN
        EXECUTE 'CREATE VIEW first AS ' || first;
    END IF;
    EXECUTE 'CREATE VIEW second AS ' || second;
    PERFORM mdbp_create_process('first', CASE first WHEN 'cases' THEN first ELSE 'first' END::regclass,
                                closed => first_closed);
    PERFORM mdbp_add_transition('first', 'send', 'start', 'review');
    PERFORM mdbp_create_process('second', 'second', closed => true);
    PERFORM mdbp_add_transition('second', 'pay', 'review', 'end', condition,
                                'INSERT INTO paid VALUES (input.id)');
    RETURN verdict('TABLE paid');
END $$;

\set disturbed '^undecided: Process "first" may change the instances of process "second"'

-- One row is an instance of both.
SELECT matches(payments(first, second), :'disturbed', what) FROM (VALUES
    ('a view of the other''s table', 'cases', 'TABLE plain'),
    ('two views of all rows', 'TABLE plain', 'TABLE plain'),
    ('filters that overlap', 'SELECT * FROM plain WHERE kind < 2', 'SELECT * FROM plain WHERE kind > 0'),
    ('filters on different columns', 'SELECT * FROM plain WHERE kind = 1', 'SELECT * FROM plain WHERE id < 2'),
    ('a row that moves from one view to the other',
     $$ SELECT * FROM plain WHERE place = 'start' $$, $$ SELECT * FROM plain WHERE place = 'review' $$),
    ('the same through a generated column',
     'SELECT id, place, started_at FROM cases WHERE NOT reviewed', 'SELECT id, place, started_at FROM cases WHERE reviewed'),
    ('the same with places in a dictionary',
     'SELECT * FROM staged WHERE stage = 1', 'SELECT * FROM staged WHERE stage = 2'),
    ('the same by the dictionary''s words',
     $$ SELECT * FROM staged WHERE place = 'start' $$, $$ SELECT * FROM staged WHERE place = 'review' $$),
    ('places from a log', 'TABLE logged', 'TABLE logged'),
    ('a computed id', 'SELECT -id AS id, place, started_at FROM cases', 'TABLE plain'),
    ('a union', 'SELECT * FROM plain WHERE kind = 2 UNION ALL SELECT * FROM plain WHERE kind = 1',
     'SELECT * FROM plain WHERE kind = 1'),
    ('a join that finds several rows',
     $$ SELECT DISTINCT p.* FROM plain p JOIN kind k ON k.id >= kind WHERE name = 'loan' $$,
     $$ SELECT DISTINCT p.* FROM plain p JOIN kind k ON k.id >= kind WHERE name = 'lease' $$),
    ('lookups by different columns', $$ SELECT * FROM named WHERE name = 'lease' $$,
     $$ SELECT c.id, place, started_at FROM cases c JOIN kind k ON k.id = stage WHERE name = 'loan' $$),
    ('a test that an outer join does not apply', $$ SELECT * FROM plain WHERE kind = 1 $$,
     $$ SELECT p.* FROM plain p LEFT JOIN stage s ON kind = 2 AND s.id = 1 $$)
) AS cases (what, first, second);

-- The views hold different rows.
SELECT is(payments(first, second, first_closed => false), 'stable', what) FROM (VALUES
    ('filters that exclude each other', 'SELECT * FROM plain WHERE kind = 1', 'SELECT * FROM plain WHERE kind > 1'),
    ('on an expression', 'SELECT * FROM plain WHERE id % 2 = 0', 'SELECT * FROM plain WHERE id % 2 = 1'),
    ('beside a filter on the place', $$ SELECT * FROM plain WHERE kind = 1 AND place <> 'end' $$,
     'SELECT * FROM plain WHERE kind = 2'),
    ('on a row that both look up',
     $$ SELECT * FROM named WHERE name IN ('loan', 'gift') $$, $$ SELECT * FROM named WHERE name = 'lease' $$),
    ('with places in a dictionary', 'SELECT * FROM staged WHERE kind = 1', 'SELECT * FROM staged WHERE kind = 2'),
    ('with places from a log',
     $$ SELECT * FROM logged WHERE name = 'loan' $$, $$ SELECT * FROM logged WHERE name = 'lease' $$),
    ('with one dictionary for places and kinds',
     $$ SELECT c.* FROM staged c JOIN stage k ON k.id = kind WHERE name = 'start' $$,
     $$ SELECT c.* FROM staged c JOIN stage k ON k.id = kind WHERE name = 'review' $$),
    ('only a dictionary in common', 'TABLE staged',
     'SELECT i.id, name AS place, started_at FROM item i JOIN stage s ON s.id = i.id')
) AS cases (what, first, second);

-- One row has a place in each.
\set billing 'SELECT id, billing AS place, started_at FROM cases'
SELECT is(payments('TABLE plain', :'billing'), 'stable', 'a step changes only its own place');
SELECT matches(payments('TABLE plain', :'billing', first_closed => false), :'disturbed',
          'but a start adds an instance to both');
SELECT matches(payments('TABLE plain', :'billing' || ' WHERE reviewed'), :'disturbed', 'a column that follows the place');

-- One view joins the other's rows.
\set items 'SELECT i.id, i.place, i.started_at, '
SELECT is(payments('cases', :'items' || 'kind FROM item i JOIN cases c ON c.id = parent', false, 'input.kind = 2'),
          'stable', 'an input from the row that a foreign key names');
SELECT matches(payments('cases', :'items' || 'kind FROM item i JOIN cases c ON c.id = loosely', false, 'input.kind = 2'),
          :'disturbed', 'without the key, a start may complete the join');
SELECT matches(payments('cases', :'items' || 'c.place AS theirs FROM item i JOIN cases c ON c.id = parent',
                   condition => $$ input.theirs = 'review' $$), :'disturbed', 'an input that is the other''s place');
SELECT matches(payments('cases', :'items' || '(SELECT to_jsonb(c) FROM cases c WHERE c.id = parent) AS theirs FROM item i',
                   condition => $$ input.theirs ->> 'place' = 'review' $$), :'disturbed', 'the same in a whole row');
SELECT matches(payments('SELECT * FROM plain WHERE kind = 1',
                   $$ SELECT c.id, o.place, c.started_at FROM plain c JOIN plain o ON o.id = 1 WHERE c.kind = 2 $$),
          :'disturbed', 'different rows, but one shows the place of the other');

SELECT payments('cases', :'items' || 'kind FROM item i JOIN cases c ON c.id = loosely', false) \g /dev/null
ALTER TABLE item ADD FOREIGN KEY (loosely) REFERENCES cases NOT VALID;
SELECT matches(verdict('TABLE paid'), :'disturbed', 'a key that old rows need not meet');

SELECT payments('cases', 'TABLE plain') \g /dev/null
SELECT not_proved($$ SELECT id FROM second WHERE place = 'review' $$);
SELECT stable('TABLE kind');
SELECT mdbp_drop_transition('second', 'pay');
SELECT not_proved($$ SELECT id FROM second WHERE place = 'review' $$);

-- The view of a process with nothing left to do is a view like any other.
CALL scenario($$ CREATE TABLE letter (id int, place text, started_at date);
                 CREATE VIEW letters AS TABLE letter $$, 'n int', '(1)');
CALL only_step($$ INSERT INTO letter VALUES (input.n, 'start', '2026-03-01') $$);
SELECT mdbp_create_process('post', 'letters', closed => true);
SELECT unstable('TABLE letters');

-- What changes with the place, in the process's own view
CALL scenario($$
    CREATE TABLE audit (no int);
    CREATE TABLE done (no int);
    CREATE TABLE stage (id int PRIMARY KEY, name text, final boolean);
    CREATE TABLE ticket (no int PRIMARY KEY, stage int, opened date, touched int, qty int,
                         twice int GENERATED ALWAYS AS (qty * 2) STORED);
    INSERT INTO stage VALUES (1, 'start', false), (2, 'end', true);
    INSERT INTO ticket VALUES (1, 1, '2026-03-01', 0, 1);
    CREATE VIEW tickets AS SELECT no AS id, name AS place, opened AS started_at, stage, final, touched, twice
                           FROM ticket JOIN stage s ON s.id = stage;
    CREATE FUNCTION touch() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.touched := 1; RETURN NEW; END';
    CREATE FUNCTION log() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO audit VALUES (1); RETURN NEW; END'
$$, 'unused int');
SELECT mdbp_create_process('desk', 'tickets', closed => true);
SELECT mdbp_add_transition('desk', 'close', 'start', 'end');
SELECT mdbp_add_transition('desk', 'file', 'end', 'filed', 'input.touched = 1', 'INSERT INTO done VALUES (input.id)');
SELECT stable('SELECT id, touched, twice FROM tickets', 'TABLE done', 'TABLE audit');
SELECT matches(verdict(format('SELECT %s FROM tickets', name)),
          format('^undecided: Column "%s" of tickets changes with the place', name),
          name || ' follows the place') FROM unnest('{stage, final}'::text[]) AS name;

CREATE TRIGGER touch BEFORE UPDATE ON ticket FOR EACH ROW EXECUTE FUNCTION touch();
SELECT stable('TABLE audit');
SELECT verdicts_match('^undecided: Column "touched"', '{TABLE done, SELECT touched FROM tickets}');
DROP TRIGGER touch ON ticket;

CREATE TRIGGER log AFTER UPDATE ON stage FOR EACH ROW EXECUTE FUNCTION log();
SELECT is(verdict('TABLE audit'), 'stable', 'no step updates the dictionary');
CREATE TRIGGER log AFTER INSERT ON ticket FOR EACH ROW EXECUTE FUNCTION log();
SELECT is(verdict('TABLE audit'), 'stable', 'a closed process inserts no instance');
SELECT mdbp_set_closed('desk', false);
SELECT matches(verdict('TABLE audit'), '^undecided: A step fires trigger "log"', 'an open one does');
SELECT mdbp_set_closed('desk', true);
CREATE OR REPLACE TRIGGER log AFTER UPDATE ON ticket FOR EACH ROW EXECUTE FUNCTION log();
SELECT matches(verdict('TABLE audit'), '^undecided: A step fires trigger "log"', 'a step updates the table beneath');
DROP TRIGGER log ON ticket;

CREATE OR REPLACE VIEW tickets AS
SELECT no AS id, name AS place, opened AS started_at, stage, final, touched, twice
FROM ticket JOIN stage s ON s.id = stage WHERE NOT final;
SELECT matches(verdict('SELECT count(*) FROM tickets'), '^undecided: An instance may leave tickets',
          'a view of unfinished instances');
SELECT stable('TABLE done');

-- What changes an input without a step of the instance's own
CREATE FUNCTION public.bookings(instances text, condition text DEFAULT 'input.due',
                                closed boolean DEFAULT true, kind text DEFAULT 'VIEW')
RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    CALL scenario($sql$
        CREATE TABLE booked (id int);
        CREATE TABLE bell (n int);
        CREATE TABLE loan (id int PRIMARY KEY, place text, started_at date, ends date, amount int);
        INSERT INTO loan VALUES (1, 'start', '2026-03-01', '2999-01-01', 1),
                                (2, 'start', '2026-03-01', '2999-01-01', 1);
        CREATE FUNCTION rung() RETURNS boolean STABLE LANGUAGE plpgsql
        AS 'DECLARE b boolean; BEGIN EXECUTE ''SELECT EXISTS (TABLE bell)'' INTO b; RETURN b; END'
    $sql$, 'n int', '(1)');
    CALL only_step('INSERT INTO bell VALUES (1)');
    EXECUTE format('CREATE %s loans AS %s', kind, instances);
    PERFORM mdbp_create_process('lending', 'loans', closed => closed);
    PERFORM mdbp_add_transition('lending', 'grant', 'start', 'granted', 'input.started_at < ''2026-03-02''');
    PERFORM mdbp_add_transition('lending', 'book', 'granted', 'end', condition,
                                'INSERT INTO booked VALUES (input.id)');
    RETURN verdict('TABLE booked');
END $$;

SELECT matches(bookings(instances), '^undecided: The view loans depends on ' || cause, instances) FROM (VALUES
    ('SELECT *, ends < now() AS due FROM loan', 'the clock'),
    ('SELECT *, true AS due FROM loan WHERE ends < current_date', 'the clock'),
    ('SELECT *, true AS due FROM loan GROUP BY id HAVING ends < current_date', 'the clock'),
    ($$ SELECT *, id = 2 AS due FROM loan ORDER BY place DESC, id LIMIT 1 $$, 'the other instances'),
    ('SELECT *, random() > 1 AS due FROM loan', 'function random'),
    ('SELECT *, rung() AS due FROM loan', 'function rung'),
    ($$ SELECT *, EXISTS (SELECT FROM loan WHERE place = 'granted') AS due FROM loan $$, 'the other instances'),
    ($$ SELECT l.*, due FROM loan l LEFT JOIN (SELECT true AS due FROM loan WHERE place = 'granted' LIMIT 1) o ON true $$,
     'the other instances')
) AS cases (instances, cause);
SELECT is(bookings('SELECT *, ends < now() AS due FROM loan', 'input.amount > 1'), 'stable',
          'a column with the clock that nothing reads');
SELECT matches(bookings($$ SELECT l.*, o.place = 'granted' AS due FROM loan l JOIN loan o ON o.id = 2 $$),
               '^undecided: Column "due"', 'the place of another instance');
SELECT matches(bookings('SELECT l.*, true AS due FROM loan l JOIN loan o ON o.id = l.id + 2', 'input.amount > 1', false),
               'depends on the other instances', 'a join with an instance that has yet to start');
SELECT is(bookings('SELECT l.*, due FROM loan l, LATERAL (SELECT amount > 1 AS due LIMIT 1) d'), 'stable',
          'a LIMIT that leaves out no instance');
\set counted 'SELECT *, count(*) OVER () > 2 AS due FROM loan'
SELECT is(bookings(:'counted'), 'stable', 'a window over a closed process');
SELECT matches(bookings(:'counted', closed => false), 'depends on the other instances', 'but not over an open one');
SELECT matches(bookings('SELECT *, EXISTS (TABLE bell) AS due FROM loan', kind => 'MATERIALIZED VIEW'),
               '^undecided: A write changes bell', 'a materialized view of moving rows');
SELECT is(bookings('SELECT *, amount > 1 AS due FROM loan', kind => 'MATERIALIZED VIEW'), 'stable',
          'a materialized view of its own rows');

SELECT * FROM finish();
ROLLBACK;
