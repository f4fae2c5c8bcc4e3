-- mdbp_explain(query, 'query'): one SELECT that gives the verdict, now and on later data.
BEGIN;
\ir include/verdicts.sql

CREATE FUNCTION public.statement(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(line, E'\n') FROM mdbp_explain(query, 'query', as_of => '2026-03-10') line $$;

CREATE FUNCTION public.run(statement text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    stable boolean;
BEGIN
    EXECUTE statement INTO STRICT stable;
    RETURN stable;
END $$;

CREATE FUNCTION public.says(expected boolean, query text, why text) RETURNS text
LANGUAGE sql AS $$ SELECT is(run(statement(query)), expected, why) $$;

CREATE FUNCTION public.refuses(query text, reason text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    PERFORM statement(query);
    RETURN fail(reason);
EXCEPTION WHEN feature_not_supported THEN
    GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
    RETURN matches(detail, reason, 'refused: ' || reason);
END $$;

-- Keeps the statement in the view "kept".
CREATE PROCEDURE public.keep(query text) LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE 'CREATE OR REPLACE VIEW kept AS ' || statement(query);
END $$;

-- rowo
CALL scenario('CREATE TABLE sold (unit int NOT NULL); CREATE TABLE lost (unit int NOT NULL)',
              'unit int NOT NULL', '(1), (2)');
CALL transition('start', 'sold', 'INSERT INTO sold VALUES (input.unit)');
CALL transition('start', 'lost', 'INSERT INTO lost VALUES (input.unit)');
CALL keep('SELECT unit FROM sold JOIN lost USING (unit)');
SELECT is(stable, true, 'one instance takes one path') FROM kept;
SELECT doesnt_match(statement('SELECT unit FROM sold JOIN lost USING (unit)'), 'configuration',
                    'rowo needs no search');
SELECT says(false, 'SELECT FROM sold, lost', 'two instances take two');
SELECT says(false, 'SELECT count(*) FROM sold', 'a count of added rows');
SELECT says(true, 'SELECT unit FROM sold WHERE unit > 2 UNION SELECT unit FROM lost WHERE unit < 1',
            'a union');
SELECT says(true, 'SELECT 1', 'a query that no step affects');
INSERT INTO job VALUES (3, 'start', '2026-03-01', 2);
SELECT is(stable, false, 'the view follows the data') FROM kept;
INSERT INTO sold VALUES (7);
SELECT says(true, 'SELECT DISTINCT 1 FROM sold', 'DISTINCT hides an added row');
SELECT says(false, 'SELECT 1 FROM sold', 'a bag shows it');
SELECT refuses('SELECT sum(unit) FROM sold', 'not a union of conjunctive queries');
SELECT refuses('TABLE sold EXCEPT TABLE lost', 'not a union of conjunctive queries');
SELECT refuses($$ SELECT id FROM job WHERE place = 'sold' $$, 'such as a place');

-- What a statement assumes
ALTER TABLE job DROP CONSTRAINT job_pkey;
DELETE FROM job WHERE id = 3;
CALL keep('SELECT unit FROM sold JOIN lost USING (unit)');
SELECT is(stable, true, 'ids without a key') FROM kept;
INSERT INTO job VALUES (2, 'start', '2026-03-01', 2);
SELECT is(stable, NULL, 'no verdict once two instances share an id') FROM kept;
SELECT says(NULL, 'SELECT unit FROM sold JOIN lost USING (unit)', 'nor from a new statement');

CALL scenario($$ CREATE TABLE member (name text NOT NULL); INSERT INTO member VALUES ('new-1') $$,
              'name text NOT NULL');
CALL only_step('INSERT INTO member VALUES (input.name)');
CALL keep('TABLE member');
SELECT is(stable, false, 'an unused value is one that is unused today') FROM kept;
INSERT INTO member SELECT 'new-' || n FROM generate_series(2, 9) n;
INSERT INTO member SELECT (regexp_matches(statement('TABLE member'), '''([^''\n]*)''::text', 'g'))[1];
SELECT is(stable, NULL, 'no verdict once that value is in use') FROM kept;

CALL scenario('CREATE TABLE visit (at timestamptz NOT NULL)', 'at timestamptz NOT NULL',
              $$ (timestamptz '2026-03-01 23:00+00') $$);
CALL only_step('INSERT INTO visit VALUES (input.at)');
CALL keep($$ SELECT FROM visit WHERE at::date = '2026-03-02' $$);
SELECT is(stable, true, 'a query that follows the time zone') FROM kept;
SET LOCAL timezone = 'Asia/Tokyo';
SELECT is(stable, NULL, 'has no verdict in another') FROM kept;
SET LOCAL timezone = 'UTC';
SELECT doesnt_match(statement('SELECT FROM visit WHERE at > now()'), 'now\(\)',
                    'the clock of the query is fixed');
CREATE TABLE cutoff AS SELECT timestamptz '2026-04-01' AS at;
CREATE FUNCTION cutoff() RETURNS timestamptz STABLE RETURN (SELECT at FROM cutoff);
SELECT refuses('SELECT FROM visit WHERE at > cutoff()', 'result of function cutoff');
SELECT refuses($$ SELECT FROM visit WHERE current_setting('work_mem') = '1MB' $$, 'current_setting');

CALL keep('TABLE visit');
SELECT set_config('test.statement', statement('TABLE visit'), true) IS NULL AS ignored \gset
CREATE ROLE mdbp_statement_reader;
GRANT USAGE ON SCHEMA scenario TO mdbp_statement_reader;
GRANT SELECT ON job, visit TO mdbp_statement_reader;
ALTER TABLE job ENABLE ROW LEVEL SECURITY;
SET LOCAL ROLE mdbp_statement_reader;
SELECT run(current_setting('test.statement')) IS NULL AS hidden \gset
RESET ROLE;
SELECT ok(:'hidden', 'no verdict where row security hides the instances');

-- A new instance's number may equal a stored one without being identical to it.
CALL scenario('CREATE TABLE seen (v numeric); INSERT INTO seen VALUES (0)', 'v numeric NOT NULL');
CALL only_step('INSERT INTO seen VALUES (input.v)', 'input.v > 5 AND input.v < 6');
SELECT says(false, 'SELECT v FROM seen', 'a number between two others');
SELECT says(true, 'SELECT v FROM seen WHERE v >= 6', 'a number out of range');
CALL only_step('INSERT INTO seen VALUES (input.v)', $$ md5(input.v::text) = 'x' $$);
SELECT says(NULL, 'SELECT v FROM seen', 'a test of how a number is spelled is only sampled');
CALL scenario('CREATE TABLE seen (v text)', 'v text NOT NULL');
CALL only_step('INSERT INTO seen VALUES (input.v)', $$ md5(input.v) = 'x' $$);
SELECT refuses('TABLE seen', 'trying a few values');
CALL only_step('INSERT INTO seen VALUES (input.v)', $$ now() < '2026-04-01' $$);
SELECT refuses('TABLE seen', 'the clock');

-- Positive, with new instances: non-linear recursion, over a type that has no equality too
CALL scenario($$ CREATE TABLE link (a int NOT NULL, b int NOT NULL, note json);
                 INSERT INTO link SELECT n, n + 1, '{"a": 1}' FROM generate_series(1, 8) n $$,
              'unused int');
CALL only_step('INSERT INTO link SELECT x.a, y.b, y.note FROM link x JOIN link y ON x.b = y.a');
SELECT says(false, $$ SELECT FROM link WHERE a = 1 AND b = 9 AND note::text = '{"a": 1}' $$,
            'the transitive closure');
CALL keep('SELECT FROM link WHERE a = 9 AND b = 1');
SELECT is(stable, true, 'which does not lead back') FROM kept;
INSERT INTO job VALUES (1, 'start', '2026-03-01');
SELECT is(stable, true, 'nor with a running instance') FROM kept;
INSERT INTO link VALUES (9, 0), (0, 1);
SELECT is(stable, false, 'until the data does') FROM kept;
SELECT is(run(pg_get_viewdef('kept')), false, 'the view survives a dump');

-- Positive, with running instances: the flood supplies what one of two choices needs.
CALL scenario('CREATE TABLE fact (name text NOT NULL)', 'unused int');
CALL transition('start', 'end', $$ INSERT INTO fact VALUES ('key') $$);
CALL transition('door', 'left', $$ INSERT INTO fact VALUES ('left') $$,
                $$ EXISTS (SELECT FROM fact WHERE name = 'key') $$);
CALL transition('door', 'right', $$ INSERT INTO fact VALUES ('right') $$);
INSERT INTO job VALUES (1, 'door', '2026-03-01');
\set both 'SELECT FROM fact a, fact b WHERE a.name = ''left'' AND b.name = ''right'''
SELECT says(false, $$ SELECT FROM fact WHERE name = 'left' $$, 'an instance waits for the flood');
SELECT says(true, :'both', 'but has no copies');
CALL transition('right', 'door');
SELECT says(false, :'both', 'unless it can come back');

-- A step is atomic, and its writes are in order.
CALL scenario('CREATE TABLE fact (name text NOT NULL)', 'unused int', '(0)');
CALL only_step($$ INSERT INTO fact SELECT 'early' FROM fact WHERE name = 'middle';
                  INSERT INTO fact VALUES ('middle');
                  INSERT INTO fact SELECT 'late' FROM fact WHERE name = 'middle' $$);
SELECT says(false, $$ SELECT FROM fact WHERE name = 'late' $$, 'a write sees those before it');
SELECT says(true, $$ SELECT FROM fact WHERE name = 'early' $$, 'but not those after it');

-- Independent steps are taken in one order, not in all 2^40.
CALL scenario('CREATE TABLE done (n int NOT NULL); CREATE TABLE finished (n int NOT NULL)',
              'n int NOT NULL', '(0)');
CALL transition('task', 'end', 'INSERT INTO done VALUES (input.n)');
CALL transition('start', 'end', 'INSERT INTO finished VALUES (0)',
                'NOT EXISTS (SELECT FROM job j WHERE j.n > 0 AND j.n NOT IN (SELECT n FROM done))');
INSERT INTO job SELECT 1 + n, 'task', '2026-03-01', n FROM generate_series(1, 40) n;
SELECT says(false, 'TABLE finished', 'forty instances in one group');

-- Closed, with negation: any two of a station's three pumps can stop.
CALL scenario('CREATE TABLE stopped (station int NOT NULL, pump int NOT NULL)',
              'station int NOT NULL, pump int NOT NULL', '(0, 0)');
INSERT INTO job SELECT 1 + n, 'start', '2026-03-01', n / 3, n % 3 FROM generate_series(1, 299) n;
CALL only_step('INSERT INTO stopped VALUES (input.station, input.pump)',
               'NOT EXISTS (SELECT FROM stopped a JOIN stopped b USING (station)
                            WHERE station = input.station AND a.pump < b.pump)');
CALL transition('end', 'start');
ANALYZE job;
CALL keep('SELECT station FROM stopped a JOIN stopped b USING (station) JOIN stopped c USING (station)
           WHERE (a.pump, b.pump, c.pump) = (0, 1, 2)');
SELECT is(stable, true, 'a hundred groups, with cycles') FROM kept;
CALL transition('emergency', 'end', 'INSERT INTO stopped VALUES (input.station, input.pump)');
CALL keep('SELECT station FROM stopped a JOIN stopped b USING (station) JOIN stopped c USING (station)
           WHERE (a.pump, b.pump, c.pump) = (0, 1, 2)');
UPDATE job SET place = 'emergency' WHERE id = 200;
SELECT is(stable, false, 'one group of another shape') FROM kept;
SELECT matches(string_agg(line, E'\n'), 'SELECT \* FROM ground_rule;$',
               'the sql format ends in the input of the search, not in counts')
FROM mdbp_explain('TABLE stopped', 'sql') AS line;

-- Keys and constraints
CALL scenario('CREATE TABLE seat (number int PRIMARY KEY, holder text NOT NULL)',
              'number int NOT NULL, holder text NOT NULL', $$ (1, 'ann'), (1, 'bob') $$);
CALL only_step('INSERT INTO seat VALUES (input.number, input.holder)');
SELECT says(true, $$ SELECT FROM seat a, seat b WHERE a.holder < b.holder $$, 'a key keeps a row out');
CALL scenario('CREATE TABLE seat (number int PRIMARY KEY, holder text NOT NULL)',
              'number int NOT NULL, holder text NOT NULL');
CALL only_step('INSERT INTO seat VALUES (input.number, input.holder)');
SELECT says(false, $$ SELECT FROM seat WHERE holder = 'ann' $$, 'one new row needs no search');
SELECT refuses('SELECT FROM seat a, seat b WHERE a.holder < b.holder', 'unique key');
CALL only_step($$ INSERT INTO seat VALUES (input.number, 'nobody');
                  INSERT INTO seat VALUES (input.number, input.holder) $$);
SELECT refuses($$ SELECT FROM seat WHERE holder = 'ann' $$, 'unique key');
CALL only_step('INSERT INTO seat VALUES (input.number, input.holder)',
               'NOT EXISTS (SELECT FROM seat WHERE holder = input.holder)');
SELECT refuses('TABLE seat', 'undecidable with new instances and negation');

CALL scenario('CREATE TABLE sale (n int NOT NULL); CREATE TABLE audit (n int CHECK (n > 0))',
              'n int NOT NULL', '(0)');
CALL only_step('INSERT INTO sale VALUES (input.n); INSERT INTO audit VALUES (input.n)');
SELECT says(true, 'TABLE sale', 'a write that the query does not read makes the step fail');
CALL only_step('INSERT INTO sale VALUES (input.n)');
ALTER TABLE job ADD CHECK (place IN ('start', 'end'));
SELECT says(false, 'TABLE sale', 'a constraint that allows every place');
ALTER TABLE job ADD CHECK (place <> 'end' OR n > 0);
SELECT refuses('TABLE sale', 'constraint may refuse a step');

CALL scenario('CREATE TABLE counter (n int NOT NULL); INSERT INTO counter VALUES (0)', 'unused int');
CALL only_step('INSERT INTO counter SELECT n + 1 FROM counter');
SELECT refuses('TABLE counter', 'compute new values');

-- Names that would end a string or a comment
CALL scenario(E'CREATE TABLE "it''s\n--" ("a""b" text NOT NULL)', 'v text NOT NULL', $$ ('x') $$);
SELECT mdbp_add_transition('work', E'don''t\nSELECT', 'start', E'it''s\n"',
    write => E'INSERT INTO "it''s\n--" VALUES (''two\n  lines'')') IS NULL AS ignored \gset
CALL transition(E'it''s\n"', 'end', E'INSERT INTO "it''s\n--" VALUES (input.v)',
                E'EXISTS (SELECT FROM "it''s\n--" WHERE "a""b" = ''two\n  lines'')');
SELECT says(false, E'SELECT FROM "it''s\n--" WHERE "a""b" = ''x''', 'odd names');

SELECT * FROM finish();
ROLLBACK;
