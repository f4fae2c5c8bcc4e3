-- Witnesses: simulated steps must do what they would do in the database.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL timezone = 'UTC';
SET LOCAL client_min_messages = error;
SELECT no_plan();

-- Makes one process the whole model. A transition is {name, from, to, condition, write}.
CREATE FUNCTION model(instances regclass, is_closed boolean, VARIADIC transitions text[])
RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    t text[];
BEGIN
    PERFORM mdbp_drop_process('p', if_exists => true);
    PERFORM mdbp_create_process('p', instances, closed => is_closed);
    FOREACH t SLICE 1 IN ARRAY transitions LOOP
        PERFORM mdbp_add_transition('p', t[1], t[2], t[3], t[4], t[5]);
    END LOOP;
END $$;

CREATE FUNCTION one_write(instances regclass, is_closed boolean, write text) RETURNS void
LANGUAGE sql AS $$ SELECT model($1, $2, VARIADIC ARRAY[['go', 'start', 'end', NULL, $3]]) $$;

CREATE FUNCTION steps(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(instance || ':' || coalesce(transition, 'new'), ' ' ORDER BY step)
    FROM mdbp_witness(query)
$$;

CREATE FUNCTION never_false(query text, what text) RETURNS text LANGUAGE sql AS $$
    SELECT isnt(mdbp_stable(query), false, what)
$$;

CREATE FUNCTION never_true(query text, what text) RETURNS text LANGUAGE sql AS $$
    SELECT isnt(mdbp_stable(query), true, what)
$$;

CREATE TABLE job (id int PRIMARY KEY, place text NOT NULL, started_at timestamptz NOT NULL, n int NOT NULL);
INSERT INTO job VALUES (1, 'start', '2026-01-01', 7);

-- The writes of a step
CREATE TABLE first (n int);
CREATE TABLE second (n int CHECK (n < 100));

SELECT one_write('job', true, 'INSERT INTO first VALUES (input.n); INSERT INTO second SELECT n + 1 FROM first');
SELECT is(steps('SELECT * FROM second WHERE n = 8'), '1:go', 'a write sees the one before it');

SELECT one_write('job', true, 'INSERT INTO first VALUES (input.n); INSERT INTO second VALUES (input.n * 100)');
SELECT never_false('SELECT * FROM first', 'a failed check undoes the whole step');

SELECT one_write('job', true, 'INSERT INTO first VALUES (input.n); INSERT INTO second VALUES (1 / (input.n - 7))');
SELECT never_false('SELECT * FROM first', 'so does an error');

-- Skipped rows
CREATE TABLE memo (n int, amount numeric, body json);
INSERT INTO memo VALUES (7, 1.0, NULL);

SELECT one_write('job', true, 'INSERT INTO memo VALUES (input.n, 1.0, NULL)');
SELECT never_false('SELECT count(*) FROM memo', 'an identical row is skipped, NULLs and json included');

SELECT one_write('job', true, 'INSERT INTO memo VALUES (input.n, 1.00, NULL)');
SELECT never_true('SELECT count(*) FROM memo', 'an equal row that prints otherwise is added');

CREATE TABLE login (name text, active boolean);
CREATE UNIQUE INDEX ON login (lower(name)) WHERE active;
INSERT INTO login VALUES ('Ann', true);

SELECT one_write('job', true, $$INSERT INTO login VALUES ('ANN', true); INSERT INTO first VALUES (1)$$);
SELECT never_false('SELECT count(*) FROM login', 'a row that collides on an expression is skipped');
SELECT is(steps('SELECT * FROM first'), '1:go', 'and the step goes on');

SELECT one_write('job', true, $$INSERT INTO login VALUES ('ANN', false)$$);
SELECT is(steps('SELECT count(*) FROM login'), '1:go', 'a row outside a partial key is added');

SELECT one_write('job', true, $$INSERT INTO login SELECT unnest(ARRAY['bo', 'BO']), true$$);
SELECT never_false('SELECT count(*) > 2 FROM login', 'rows of one statement collide with each other');

CREATE TABLE booking (during int4range, EXCLUDE USING gist (during WITH &&));
INSERT INTO booking VALUES ('[5,9)');
SELECT one_write('job', true, 'INSERT INTO booking VALUES (int4range(input.n, 20))');
SELECT never_false('SELECT count(*) FROM booking', 'an exclusion constraint is a key');

-- Defaults
CREATE TABLE entry (
    junk text, no serial, n int, twice int GENERATED ALWAYS AS (n * 2) STORED,
    token uuid DEFAULT gen_random_uuid(), luck float8 DEFAULT random(), made date DEFAULT current_date);
ALTER TABLE entry DROP COLUMN junk;
INSERT INTO entry (n) VALUES (7);

SELECT one_write('job', true, 'INSERT INTO entry (n) VALUES (input.n)');
SELECT is(steps('SELECT count(*) FROM entry WHERE twice = 14'), '1:go', 'a serial makes a row new');
SELECT is(steps('SELECT n FROM entry WHERE no = 2'), '1:go', 'it takes the value that comes next');
CREATE ROLE witness_reader;
GRANT SELECT ON job, entry TO witness_reader;
SET LOCAL ROLE witness_reader;
SELECT is(steps('SELECT n FROM entry WHERE no = 2'), '1:go', 'needing no privilege on the sequence');
RESET ROLE;
SELECT is(currval('entry_no_seq'), 1::bigint, 'without advancing the sequence');
SELECT is(mdbp_stable('SELECT n FROM entry WHERE no = 50'), NULL, 'though later it may take another');
SELECT is(steps($$SELECT n FROM entry WHERE made = '2999-01-01'$$), '1:go', 'a step may wait for the clock');
SELECT is(steps('SELECT luck FROM entry'), '1:go', 'a random value may be output');
SELECT is(steps('SELECT count(DISTINCT token) FROM entry'), '1:go', 'a random uuid equals no other');
SELECT is(mdbp_stable('SELECT n FROM entry WHERE luck < 0.999'), NULL, 'a random value decides nothing');

CREATE TABLE tenant_note (n int, tenant text DEFAULT current_setting('app.tenant'));
INSERT INTO tenant_note VALUES (7, 'acme');
SELECT one_write('job', true, 'INSERT INTO tenant_note (n) VALUES (input.n)');
SELECT is(mdbp_stable('SELECT count(*) FROM tenant_note'), NULL, 'an unknown default may repeat a row');

-- Tables as they are laid out
CREATE TABLE gapped (junk int, n int, code varchar(3) COLLATE "C");
ALTER TABLE gapped DROP COLUMN junk;
SELECT one_write('job', true, $$INSERT INTO gapped VALUES (input.n, 'abc')$$);
SELECT is(steps('SELECT count(*) FROM gapped g WHERE g IS NOT NULL'), '1:go',
          'a dropped column is no NULL field of the whole row');
SELECT is(steps($$SELECT 1 FROM gapped g WHERE g::text = '(7,abc)'$$), '1:go', 'nor is it printed');

CREATE TABLE sale (n int PRIMARY KEY, note text) PARTITION BY RANGE (n);
CREATE TABLE sale_low (note text, n int NOT NULL);
ALTER TABLE sale ATTACH PARTITION sale_low FOR VALUES FROM (0) TO (10);

SELECT one_write('job', true, $$INSERT INTO sale_low VALUES ('a', input.n); INSERT INTO sale VALUES (input.n, 'b')$$);
SELECT is(steps($$SELECT n FROM sale WHERE note = 'a'$$), '1:go', 'a parent shows its partition''s row');
SELECT never_false('SELECT count(*) > 1 FROM sale', 'and collides with it');

SELECT one_write('job', true, $$INSERT INTO first VALUES (1); INSERT INTO sale VALUES (input.n + 10, 'b')$$);
SELECT is(steps('SELECT * FROM first'), '1:go', 'a missing partition does not limit the model');

CREATE TABLE event (n int);
CREATE TABLE alarm (level int DEFAULT 3) INHERITS (event);
SELECT one_write('job', true, 'INSERT INTO alarm (n) VALUES (input.n); INSERT INTO first VALUES (1)');
SELECT is(steps('SELECT * FROM event'), '1:go', 'a parent shows its child''s row');
SELECT never_false('SELECT * FROM ONLY event, first', 'except with ONLY');

-- What cannot be followed
CREATE TABLE vetted (n int);
CREATE FUNCTION discard() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TRIGGER discard BEFORE INSERT ON vetted FOR EACH ROW EXECUTE FUNCTION discard();
SELECT one_write('job', true, 'INSERT INTO vetted VALUES (input.n)');
SELECT never_false('SELECT * FROM vetted', 'a trigger may drop the row');

CREATE FUNCTION firsts() RETURNS bigint LANGUAGE plpgsql STABLE AS 'BEGIN RETURN (SELECT count(*) FROM first); END';
SELECT one_write('job', true, 'INSERT INTO first VALUES (input.n)');
SELECT never_false('SELECT count(*) - firsts() FROM first', 'a function would not see the added row');
SELECT is(mdbp_stable($$SELECT max(ctid) < '(0,0)' FROM first$$), NULL, 'an added row has no system columns');
SELECT never_false('SELECT 1 / (1 - count(*)) FROM first', 'an error in the report is no other result');

SELECT one_write('job', true, 'INSERT INTO second VALUES (input.n)');
SELECT is(steps('SELECT (SELECT count(ctid) FROM first), count(*) FROM second'), '1:go',
          'system columns of an unchanged table do no harm');

-- Reports on the instances
INSERT INTO job VALUES (2, 'start', '2026-01-01', 7), (3, 'end', '2026-01-01', 8);
SELECT one_write('job', true, NULL);
SELECT is(steps($$SELECT n FROM job WHERE id = 2 AND place = 'end'$$), '2:go', 'an instance moves');
SELECT never_false($$SELECT count(*) FROM job WHERE place IN ('start', 'end')$$, 'and is not counted twice');
SELECT never_false($$SELECT id, place = '' FROM job LIMIT 1$$, 'nor does it change its position');

CREATE TABLE ticket (no text, status int, opened timestamp);
INSERT INTO ticket VALUES ('t1', 0, '2026-01-01');
CREATE VIEW ticket_case AS SELECT no AS id, status AS place, opened AS started_at FROM ticket;
SELECT mdbp_drop_process('p');
SELECT mdbp_create_process('p', 'ticket_case', start_place => '0', closed => true);
SELECT mdbp_add_transition('p', 'go', '0', '1');
SELECT is(steps('SELECT id FROM ticket_case WHERE place = 1'), 't1:go', 'an instance moves in a view');
SELECT is(mdbp_stable('SELECT no FROM ticket WHERE status = 1'), NULL, 'but not in the table beneath');

-- Finding and shortening
CREATE TABLE paid (no serial, n int);
SELECT model('job', true, VARIADIC ARRAY[
    ['check', 'start', 'checked', 'NOT EXISTS (SELECT FROM paid WHERE n = input.n)', NULL],
    ['pay', 'checked', 'end', NULL, 'INSERT INTO paid (n) VALUES (input.n)']]);
SELECT matches(steps('SELECT n FROM paid GROUP BY n HAVING count(*) > 1'),
               '^\d:check \d:check \d:pay \d:pay$', 'both instances check before either acts');

DELETE FROM job WHERE id > 1;
SELECT model('job', true, VARIADIC ARRAY[
    ['idle', 'start', 'start', NULL, 'INSERT INTO memo VALUES (0)'],
    ['review', 'start', 'seen', NULL, 'INSERT INTO first VALUES (input.n)'],
    ['back', 'seen', 'start', NULL, NULL],
    ['finish', 'start', 'end', 'EXISTS (SELECT FROM first WHERE n = input.n)', 'INSERT INTO second VALUES (1)'],
    ['archive', 'end', 'gone', NULL, NULL]]);
SELECT is(steps('SELECT * FROM second'), '1:review 1:back 1:finish', 'only the loop that is needed');

CREATE TABLE claim (id int PRIMARY KEY, place text NOT NULL, started_at timestamptz NOT NULL,
                    who text NOT NULL, amount int NOT NULL);
CREATE TABLE payout (who text, amount int, PRIMARY KEY (who, amount));
SELECT model('claim', false, VARIADIC ARRAY[
    ['pay', 'start', 'end', 'input.amount BETWEEN 1 AND 5000', 'INSERT INTO payout VALUES (input.who, input.amount)']]);
SELECT is((SELECT count(transition) FROM mdbp_witness('SELECT who FROM payout GROUP BY who HAVING count(*) > 100')),
          101::bigint, 'just enough instances pile up in one group');
SELECT is(mdbp_stable('SELECT 1 FROM payout HAVING sum(amount) > 50000'), false, 'large amounts pile up');

-- New instances
CREATE DOMAIN year AS int CHECK (VALUE BETWEEN 1901 AND 2155);
CREATE TYPE stage AS ENUM ('start', 'end');
CREATE TABLE customer (id int PRIMARY KEY);
INSERT INTO customer VALUES (41);
CREATE TABLE rental (
    id uuid PRIMARY KEY, place stage NOT NULL, started_at date NOT NULL, n int NOT NULL,
    made year NOT NULL, kind text NOT NULL CHECK (kind IN ('dvd', 'tape')),
    customer int NOT NULL REFERENCES customer, low int NOT NULL, high int NOT NULL CHECK (high > low));
SELECT one_write('rental', false, 'INSERT INTO first VALUES (input.n)');

CREATE TABLE started AS
SELECT instance, input FROM mdbp_witness('SELECT * FROM first', as_of => '2026-03-01 12:00') WHERE transition IS NULL;
SELECT results_eq($$SELECT input->>'started_at' FROM started$$, ARRAY['2026-03-02'],
                  'the start time is the earliest that the column can hold');
SELECT lives_ok($$
    INSERT INTO rental SELECT r.* FROM started,
        jsonb_populate_record(NULL::rental, input || jsonb_build_object('id', instance, 'place', 'start')) r$$,
    'open inputs satisfy the table''s own constraints');
DELETE FROM rental;
SELECT isnt(mdbp_stable('SELECT * FROM first', as_of => '2026-03-01 12:00', until => '2026-03-01 18:00'),
            false, 'no date lies within one afternoon');

SELECT * FROM finish();
ROLLBACK;
