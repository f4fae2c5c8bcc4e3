-- A moving table is never missed, whatever stands between it and the report.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL client_min_messages = error;
SELECT no_plan();

CREATE TABLE request (id int PRIMARY KEY, place text, started_at timestamptz NOT NULL, amount int NOT NULL);
CREATE TABLE moving (amount int, note text);
CREATE TABLE still (amount int);
SELECT mdbp_create_process('booking', 'request');
SELECT mdbp_add_transition('booking', 'book', 'start', 'end',
                           write => 'INSERT INTO moving (amount) VALUES (input.amount)');

-- Functions

CREATE FUNCTION in_text() RETURNS bigint IMMUTABLE LANGUAGE sql AS 'SELECT count(*) FROM moving';
CREATE FUNCTION in_atomic() RETURNS bigint STABLE BEGIN ATOMIC SELECT count(*) FROM moving; END;
CREATE FUNCTION nested() RETURNS bigint STABLE RETURN in_text();
CREATE FUNCTION in_default(n bigint DEFAULT in_text()) RETURNS bigint IMMUTABLE RETURN n;
CREATE FUNCTION polymorphic(anyelement) RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM moving';
CREATE FUNCTION two(bigint, int) RETURNS bigint STABLE RETURN in_text();
CREATE OPERATOR ### (function = two, leftarg = bigint, rightarg = int);
CREATE AGGREGATE folded(int) (sfunc = two, stype = bigint);
CREATE FUNCTION of_row(still) RETURNS bigint STABLE RETURN in_text();
CREATE MATERIALIZED VIEW snapshot AS TABLE moving;
CREATE MATERIALIZED VIEW still_snapshot AS SELECT amount, random() FROM still;
CREATE SEQUENCE counter;

CREATE SCHEMA elsewhere;
CREATE VIEW elsewhere.still AS SELECT amount FROM moving;
CREATE FUNCTION by_own_path() RETURNS bigint STABLE LANGUAGE sql SET search_path = elsewhere
AS 'SELECT count(*) FROM still';

CREATE TABLE dropped ();
CREATE FUNCTION broken() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM dropped';
DROP TABLE dropped;

CREATE FUNCTION of_still() RETURNS bigint STABLE LANGUAGE sql AS 'SELECT count(*) FROM still';
CREATE FUNCTION same(anyelement) RETURNS anyelement IMMUTABLE LANGUAGE sql AS 'SELECT $1';
CREATE FUNCTION countdown(n int) RETURNS int IMMUTABLE LANGUAGE sql
AS 'SELECT CASE WHEN n > 0 THEN countdown(n - 1) ELSE 0 END';

SELECT isnt(mdbp_stable(query), true, 'not proved: ' || query)
FROM unnest(ARRAY[
    'SELECT in_text()', 'SELECT in_atomic()', 'SELECT nested()', 'SELECT in_default()',
    'SELECT polymorphic(1)', 'SELECT by_own_path()', 'SELECT 1::bigint ### 1', 'SELECT folded(1)',
    'SELECT folded(1) OVER ()', 'SELECT * FROM in_text()', 'SELECT 1 LIMIT in_text()',
    'WITH c AS (SELECT in_text()) TABLE c', 'VALUES (1), (in_text())', 'TABLE snapshot',
    'TABLE counter', 'SELECT CASE WHEN false THEN broken() END',
    $$ SELECT table_to_xml('moving', true, true, '') $$,
    $$ SELECT pg_stat_get_live_tuples('moving'::regclass) $$,
    $$ SELECT reltuples FROM pg_class WHERE oid = 'moving'::regclass $$,
    $$ SELECT mdbp_stable('TABLE moving') $$]) AS query;

SELECT is(mdbp_stable(query), true, 'proved: ' || query)
FROM unnest(ARRAY[
    'SELECT of_still()', 'SELECT in_default(1)', 'SELECT same(1)', 'SELECT countdown(3)',
    'TABLE still_snapshot', $$ SELECT current_user, current_setting('TimeZone') $$]) AS query;

CREATE FUNCTION verdict_on_body(body text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION scripted(x int) RETURNS bigint IMMUTABLE LANGUAGE plpgsql AS %L', body);
    RETURN mdbp_stable('SELECT scripted(1)');
END $$;

SELECT isnt(verdict_on_body(body), true, 'not proved: ' || body)
FROM unnest(ARRAY[
    'BEGIN RETURN count(*) FROM moving; END',
    'BEGIN RETURN (EXISTS (TABLE moving))::int; END',
    'BEGIN RETURN extract(year FROM (SELECT current_date + count(*)::int * 400 FROM moving)); END',
    'BEGIN RETURN (SELECT count(*) AS distinct FROM moving); END',
    $$ BEGIN EXECUTE 'SELECT count(*) FR' || 'OM moving' INTO x; RETURN x; END $$,
    'BEGIN RETURN public.in_text(); END',
    'BEGIN RETURN U&"in_tex\0074"(); END',
    'BEGIN RETURN in_default(); END',
    'BEGIN RETURN x::bigint ### x; END',
    'DECLARE r still; BEGIN RETURN (r).of_row; END',
    $$ BEGIN RETURN length(table_to_xml('moving', true, true, '')::text); END $$]) AS body;

SELECT is(verdict_on_body(body), true, 'proved: ' || body)
FROM unnest(ARRAY[
    'DECLARE y int := 1; BEGIN FOR i IN 1..3 LOOP y := y * abs(x); END LOOP; RETURN y; END',
    $$ BEGIN /* FROM moving */ RETURN length('SELECT FROM moving'); END $$,
    $$ BEGIN IF x IS DISTINCT FROM 1 THEN RAISE 'no'; END IF; RETURN extract(day FROM date '2026-01-01'); END $$
    ]) AS body;

-- Triggers, rules and defaults

CREATE FUNCTION behind() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
CREATE TRIGGER behind BEFORE INSERT ON moving FOR EACH ROW EXECUTE FUNCTION behind();

CREATE FUNCTION verdict_under_trigger(body text, query text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE OR REPLACE FUNCTION behind() RETURNS trigger LANGUAGE plpgsql AS %L', body);
    RETURN mdbp_stable(query);
END $$;

SELECT isnt(verdict_under_trigger(body, $$ SELECT amount FROM moving WHERE note = 'x' $$), true,
            'a trigger may set the note: ' || body)
FROM unnest(ARRAY[
    $$ BEGIN NEW.note := 'x'; RETURN NEW; END $$,
    $$ BEGIN IF true THEN new."note" = 'x'; END IF; RETURN NEW; END $$,
    $$ BEGIN SELECT 1, 'x' INTO NEW.amount, NEW.note; RETURN NEW; END $$,
    $$ BEGIN behind.new.note := 'x'; RETURN NEW; END $$,
    $$ DECLARE r ALIAS FOR NEW; BEGIN r.note := 'x'; RETURN NEW; END $$,
    $$ DECLARE "null" moving := (1, 'x'); BEGIN RETURN "null"; END $$]) AS body;

SELECT is(verdict_under_trigger('BEGIN NEW.note := now(); RETURN NEW; END', 'TABLE still'), true,
          'a trigger that only sets a column leaves other tables alone');
SELECT isnt(verdict_under_trigger('BEGIN INSERT INTO still VALUES (1); RETURN NEW; END', 'TABLE still'), true,
            'a trigger may write another table');

ALTER TABLE moving DISABLE TRIGGER behind;
SELECT is(mdbp_stable('TABLE still'), true, 'a disabled trigger does nothing');
ALTER TABLE moving ENABLE REPLICA TRIGGER behind;
SELECT isnt(mdbp_stable('TABLE still'), true, 'a writer may act as a replica');
DROP TRIGGER behind ON moving;

CREATE TRIGGER behind AFTER UPDATE ON request FOR EACH STATEMENT EXECUTE FUNCTION behind();
SELECT isnt(mdbp_stable('TABLE still'), true, 'a step fires the triggers of the instances table');
DROP TRIGGER behind ON request;

CREATE RULE copying AS ON INSERT TO moving DO ALSO INSERT INTO still VALUES (NEW.amount);
SELECT isnt(mdbp_stable('TABLE still'), true, 'a rule may write another table');
DROP RULE copying ON moving;

CREATE FUNCTION draw_number() RETURNS text LANGUAGE sql AS 'INSERT INTO still VALUES (1) RETURNING amount::text';
ALTER TABLE moving ALTER note SET DEFAULT draw_number();
SELECT isnt(mdbp_stable('TABLE still'), true, 'a default may write another table');
ALTER TABLE moving ALTER note DROP DEFAULT;

-- Partitions and inheritance

CREATE TABLE ledger (amount int, book text) PARTITION BY LIST (book);
CREATE TABLE sales (book text, gone int, amount int) PARTITION BY RANGE (amount);
ALTER TABLE sales DROP gone;
ALTER TABLE ledger ATTACH PARTITION sales FOR VALUES IN ('sales');
CREATE TABLE small_sales PARTITION OF sales FOR VALUES FROM (0) TO (100);
CREATE TABLE large_sales PARTITION OF sales DEFAULT;
CREATE TABLE other_books PARTITION OF ledger DEFAULT;
CREATE TABLE document (amount int);
CREATE TABLE invoice (number int) INHERITS (document);

SELECT mdbp_add_transition('booking', 'post', 'start', 'end', condition => 'input.amount BETWEEN 1 AND 9',
    write => $$ INSERT INTO ledger VALUES (input.amount, 'sales'); INSERT INTO invoice VALUES (input.amount) $$);

SELECT is(mdbp_stable(query), verdict, query)
FROM (VALUES ('TABLE ledger', false), ('TABLE sales', false), ('TABLE small_sales', false),
             ('TABLE large_sales', true), ('TABLE other_books', true), ('TABLE ONLY ledger', true),
             ('SELECT book FROM sales WHERE amount = 5', false),
             ('SELECT book FROM sales WHERE amount = 50', true),
             ('TABLE document', false), ('TABLE ONLY document', true)) AS t (query, verdict);

CREATE TRIGGER behind AFTER INSERT ON small_sales FOR EACH ROW EXECUTE FUNCTION behind();
SELECT isnt(mdbp_stable('TABLE still'), true, 'a routed row fires its partition''s triggers');

SELECT * FROM finish();
ROLLBACK;
