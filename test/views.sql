-- mdbp_create_view, and reading the views that it makes.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL client_min_messages = error;
SELECT no_plan();

CREATE TABLE job (id int PRIMARY KEY, place text NOT NULL, started_at timestamptz NOT NULL, shop text NOT NULL);
CREATE TABLE sale (id serial, shop varchar(8) COLLATE "C", amount numeric(6, 2), seller name);
INSERT INTO job VALUES (1, 'start', '2026-01-01', 'north');
INSERT INTO sale (shop, amount, seller) VALUES ('north', 1, 'regress_reader'), ('south', 2, 'regress_owner');
SELECT mdbp_create_process('selling', 'job', closed => true);
SELECT mdbp_add_transition('selling', 'sell', 'start', 'end',
    write => 'INSERT INTO sale (shop, amount) VALUES (input.shop, 5)');

CREATE FUNCTION rows_of(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format('SELECT string_agg(q::text, '' '') FROM (%s) q', query) INTO result;
    RETURN result;
END $$;

-- Columns and rows
SELECT mdbp_create_view('totals', $$
    SELECT shop, sum(amount)::numeric(9, 2) AS "The Total" FROM sale GROUP BY shop ORDER BY shop DESC; -- done $$);
SELECT is(string_agg(concat_ws(' ', attname, format_type(atttypid, atttypmod),
                               nullif(attcollation, 0)::regcollation), ', ' ORDER BY attnum),
          'shop character varying(8) "C", The Total numeric(9,2), stable boolean',
          'names, types, modifiers and collations are the query''s')
FROM pg_attribute WHERE attrelid = 'totals'::regclass;
SELECT is(rows_of('TABLE totals'), '(south,2.00,t) (north,1.00,f)', 'rows come marked and in order');
SELECT is(rows_of('SELECT a.shop FROM totals a JOIN totals b USING (shop) WHERE b.stable'), '(south)',
          'the view can be joined with itself');

-- A filter on a group column goes into the query: the other groups, which would fail, are not computed.
CREATE TABLE visit (at timestamptz NOT NULL, guests int NOT NULL);
INSERT INTO visit VALUES ('2026-01-31 23:00', 2), ('2026-02-01', 4), ('2026-03-15', 1);
SELECT mdbp_create_view('shares', $$
    SELECT date_trunc('month', at)::date AS month, sum(8 / guests) AS share FROM visit GROUP BY 1 $$);
INSERT INTO visit VALUES ('2026-04-01', 0);
SELECT throws_ok('TABLE shares', '22012', NULL, 'all groups are computed without a filter');
SELECT is(rows_of($$ SELECT share FROM shares WHERE month = '2026-01-01' $$), '(4)', 'but not with one');
SELECT is(rows_of($$ SELECT share FROM shares WHERE '2026-03-01' >= month AND month > '2026-01-01' ORDER BY 1 $$),
          '(2) (8)', 'or with a range');
SELECT is(rows_of($$ SELECT share FROM shares WHERE month IN ('2026-01-01', '2026-03-01') ORDER BY 1 $$),
          '(4) (8)', 'or a list');
SELECT is(rows_of($$ SELECT * FROM totals WHERE shop = 'north' $$), '(north,1.00,f)', 'the marks are the same');
SELECT is(rows_of($$ SELECT (SELECT stable FROM totals WHERE shop = s.shop) FROM sale s ORDER BY id $$), '(f) (t)',
          'a filter that varies stays outside');
SELECT mdbp_create_view('leader', 'SELECT shop FROM sale GROUP BY shop ORDER BY sum(amount) DESC LIMIT 1');
SELECT is(rows_of($$ SELECT shop FROM leader WHERE shop = 'north' $$), NULL, 'as does one above a LIMIT');

-- A query over a marked view
SELECT is(mdbp_stable($$ SELECT sum("The Total") FROM totals WHERE shop = 'south' $$), true,
          'a query over the view is checked through it');
SELECT is(mdbp_stable($$ SELECT sum("The Total") FROM totals t JOIN job ON job.shop = t.shop $$), false,
          'and refuted');
SELECT isnt(mdbp_stable($$ SELECT shop FROM totals WHERE stable $$), true, 'its marks can change');

SAVEPOINT live;
UPDATE job SET place = 'end';
INSERT INTO sale (shop, amount) VALUES ('north', 5);
SELECT rows_of('TABLE totals') AS after_step \gset
ROLLBACK TO live;
SELECT is(:'after_step'::text, '(south,2.00,t) (north,6.00,t)', 'rows and marks follow the data');

SELECT mdbp_create_view('sums', 'SELECT sum(amount) FROM sale GROUP BY shop ORDER BY 1 -- no key');
SELECT is(rows_of('TABLE sums'), '(1.00,f) (2.00,t)', 'hidden grouping keys stay hidden');
SELECT mdbp_create_view('bare', 'SELECT FROM sale WHERE shop = ''south''');
SELECT is(rows_of('TABLE bare'), '(t)', 'a query may have no columns');
CREATE TABLE report (n int);
INSERT INTO report VALUES (4);
CREATE SCHEMA "Odd Schema";
SELECT mdbp_create_view('"Odd Schema"."a ""b"', 'WITH marked AS (TABLE report) SELECT n, ''x'' AS t, NULL::json AS j FROM marked');
SELECT is(rows_of('TABLE "Odd Schema"."a ""b"'), '(4,x,,t)', 'quoted names, and names that the view uses itself');
SELECT mdbp_create_view('clock', 'SELECT now() AS at');
SELECT matches(pg_get_viewdef('clock'), 'now\(\)', 'the clock stays a call');
SELECT is(rows_of('SELECT stable FROM mdbp_annotate(''TABLE totals LIMIT 1'')'), '()',
          'a check of the view''s own marks is undecided');

-- Names and dependencies
CREATE FUNCTION report_size() RETURNS bigint LANGUAGE sql STABLE AS 'SELECT count(*) FROM report';
SELECT mdbp_create_view('sized', 'SELECT report_size()');
CREATE TABLE "Odd Schema".sale (LIKE sale);
CREATE TABLE "Odd Schema".report (n int);
CREATE TEMPORARY TABLE report (n int);
SET LOCAL search_path = "Odd Schema", public;
SELECT is(rows_of('TABLE totals'), '(south,2.00,t) (north,1.00,f)', 'the reader''s search_path changes nothing');
SELECT is(rows_of('TABLE sized'), '(1,t)', 'nor does it inside a function');
SELECT is(current_setting('search_path'), '"Odd Schema", public', 'and it is restored');
RESET search_path;
DROP TABLE pg_temp.report;

ALTER TABLE report RENAME TO renamed;
ALTER TABLE renamed RENAME n TO m;
ALTER TABLE renamed ADD extra int;
ALTER VIEW "Odd Schema"."a ""b" RENAME TO ab;
SELECT is(rows_of('TABLE "Odd Schema".ab'), '(4,x,,t)', 'the view follows renames');
ALTER TABLE sale ADD note text;
SELECT mdbp_create_view('joined', 'SELECT shop, count(*) FROM sale LEFT JOIN job USING (shop) GROUP BY 1 ORDER BY 1');
ALTER TABLE sale DROP note, ADD remark text;
SELECT is(rows_of('TABLE joined'), '(north,1,f) (south,1,t)', 'and columns that a written table gains or loses');
SELECT throws_ok('DROP TABLE renamed', '2BP01', NULL, 'its tables cannot be dropped');
SELECT throws_ok('ALTER TABLE renamed ALTER m TYPE text', '0A000', NULL, 'nor its columns retyped');

-- Bad input
SELECT throws_ok(format('SELECT mdbp_create_view(%L, %L)', name, query), state, NULL, what)
FROM (VALUES ('totals', 'SELECT 1', '42P07', 'an existing name'),
             ('nowhere.v', 'SELECT 1', '3F000', 'an unknown schema'),
             ('v AS SELECT 1; --', 'SELECT 1', '42602', 'text that is no name'),
             ('', 'SELECT 1', '42602', 'an empty name'),
             (NULL, 'SELECT 1', '22004', 'a null name'),
             ('v', NULL, '22004', 'a null query'),
             ('v', 'SELECT 1 AS a, 2 AS a', '42701', 'a duplicate column'),
             ('v', 'SELECT true AS stable', '42701', 'a column named stable'),
             ('v', 'SELECT ROW(1, 2)', '42P16', 'a pseudo-type'),
             ('v', 'SELECT ARRAY[ROW(1, 2)]', '42P16', 'an array of a pseudo-type'),
             ('v', 'SELECT 1) SELECT (2', '42601', 'a query that closes a parenthesis'),
             ('v', 'SELECT 1; SELECT 2', '42601', 'two statements'),
             ('v', 'DELETE FROM sale', '0A000', 'a statement that is no query'),
             ('v', 'SELECT random()', '0A000', 'a volatile query')) AS bad (name, query, state, what);

-- The call that the view makes, and copies of the view
SELECT substring(pg_get_viewdef('totals') FROM 'mdbp_view_rows\(.*::text\)') AS call \gset
\set columns '(shop varchar, total numeric, stable boolean)'
SELECT throws_ok(format('SELECT * FROM %s AS t %s', :'call', :'columns'), '22023', NULL,
                 'the call means nothing without the view');
SELECT throws_ok(format('SELECT * FROM %s AS t %s, totals', :'call', list), '42804', NULL, 'wrong columns: ' || list)
FROM unnest(ARRAY['(a int, b text, c boolean)', '(a varchar)', '(a varchar(2), b numeric, c boolean)',
                  '(a varchar, b numeric, c int)']) AS list;
SELECT throws_ok(format('SELECT * FROM %s AS t %s, totals', replace(:'call', 'public', 'mine'), :'columns'),
                 '22023', NULL, 'the caller cannot choose the search_path');
SELECT format('CREATE VIEW copied AS %s', pg_get_viewdef('totals')) \gexec
SELECT is(rows_of('TABLE copied'), '(south,2.00,t) (north,1.00,f)', 'a copy of the definition works');
SELECT throws_ok('SELECT FROM totals, copied', '42P09', NULL, 'but is not confused with the original');

-- Privileges
CREATE ROLE regress_owner;
CREATE ROLE regress_reader;
GRANT CREATE ON SCHEMA public TO regress_owner;
GRANT SELECT ON sale, job TO regress_owner;
ALTER VIEW totals OWNER TO regress_owner;
ALTER VIEW sums OWNER TO regress_owner;
CREATE VIEW invoked WITH (security_invoker) AS TABLE sale;
GRANT SELECT ON invoked TO regress_owner;
CREATE TABLE secret (n int);
INSERT INTO secret VALUES (1), (2);
ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
CREATE POLICY own ON secret USING (n = CASE current_user WHEN 'regress_owner' THEN 1 ELSE 2 END);
GRANT SELECT ON secret TO regress_owner, regress_reader;
SET LOCAL ROLE regress_owner;
SELECT mdbp_create_view('mine', 'SELECT shop FROM sale WHERE seller = current_user');
SELECT mdbp_create_view('through', 'SELECT shop FROM invoked');
SELECT mdbp_create_view('secrets', 'TABLE secret');
SELECT throws_ok($$ SELECT mdbp_create_view('v', 'TABLE renamed') $$, '42501', NULL, 'the creator must be able to read');
RESET ROLE;
GRANT SELECT ON sums, mine, through, secrets TO regress_reader;
GRANT SELECT (shop) ON totals TO regress_reader;

SET LOCAL ROLE regress_reader;
SELECT is(rows_of('TABLE sums'), '(1.00,f) (2.00,t)', 'SELECT on the view is enough');
SELECT is(current_user, 'regress_reader', 'and the reader is the reader again');
SELECT throws_ok('TABLE copied', '42501', NULL, 'a view that was not granted');
SELECT throws_ok(format('SELECT t.* FROM %s AS t %s, (SELECT shop FROM totals LIMIT 1) AS v', :'call', :'columns'),
                 '42501', NULL, 'a grant on one column does not open the others');
SELECT throws_ok('TABLE mine', '42501', NULL, 'a query that asks who is reading never runs as the owner');
SELECT throws_ok('TABLE through', '42501', NULL, 'nor does one over a security_invoker view');
SELECT is(rows_of('SELECT n FROM secrets'), '(2)', 'nor one under row security');
RESET ROLE;

ALTER VIEW sums SET (security_invoker);
SET LOCAL ROLE regress_reader;
SELECT throws_ok('TABLE sums', '42501', NULL, 'security_invoker is obeyed');
RESET ROLE;
REVOKE SELECT ON sale FROM regress_owner;
SELECT throws_ok('TABLE totals', '42501', NULL, 'the owner''s privileges are checked at each read');

GRANT SELECT ON sale, job TO regress_reader;
SET LOCAL ROLE regress_reader;
SELECT is(rows_of('SELECT shop FROM mine'), '(north)', 'with SELECT on the tables, the reader sees their own rows');
SELECT is(rows_of('TABLE sums'), '(1.00,f) (2.00,t)', 'and reads a security_invoker view');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
