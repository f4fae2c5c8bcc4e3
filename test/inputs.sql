-- What a new instance's input can be, type by type, and the deadlines that it is compared with.
BEGIN;
\ir include/verdicts.sql

CREATE TYPE public.size AS ENUM ('small', 'medium', 'large');
CREATE TYPE public.pair AS (a int, b int);
CREATE DOMAIN public.grade AS int NOT NULL CHECK (VALUE BETWEEN 1 AND 3);
CREATE DOMAIN public.pass AS grade CHECK (VALUE <> 3);
CREATE DOMAIN public.answer AS text CHECK (VALUE IN ('yes', 'no'));
CREATE DOMAIN public.price AS numeric(4, 2) CHECK (VALUE > 0);

-- No value of the type passes the first test, and some value passes the second. Each is asked as a
-- condition of the step, and as a filter of the report, with # for the value.
CREATE FUNCTION public.boundary(type text, impossible text, possible text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    test text;
    expected text;
BEGIN
    CALL scenario(format('CREATE TABLE seen (v %s)', type), 'v ' || type);
    FOR test, expected IN VALUES (impossible, '^stable'), (possible, '^unstable') LOOP
        CALL only_step('INSERT INTO seen VALUES (input.v)', replace(test, '#', 'input.v'));
        RETURN NEXT matches(verdict('TABLE seen'), expected, format('%s if %s', type, test));
        CALL only_step('INSERT INTO seen VALUES (input.v)');
        RETURN NEXT matches(verdict('SELECT * FROM seen WHERE ' || replace(test, '#', 'v')),
                            expected, format('%s where %s', type, test));
    END LOOP;
END $$;

SELECT boundary(type, impossible, possible) FROM (VALUES
    ('int NOT NULL', '# IS NULL', '# IS NOT NULL'),
    ('int', '# = NULL OR # <> #', '# IS NULL'),
    ('int', 'NOT (# < 5 OR # >= 5)', '(# < 5 OR # >= 5) IS NOT TRUE'),
    ('int', '# NOT IN (1, NULL)', '# IN (1, NULL)'),
    ('int', '# > 1 AND # < 2', '# > 1 AND # < 3'),
    ('int', '# BETWEEN 1 AND 3 AND # NOT IN (1, 2, 3)', '# BETWEEN 1 AND 4 AND # NOT IN (1, 2, 4)'),
    ('int', '# > 2147483647', '# > 2147483646'),
    ('int', '# = 1.5', '# > 1.5 AND # < 2.5'),
    ('int', '# > 1.1::float8 AND # < 1.9::float8', '# > 1.1::float8 AND # <= 2::float8'),
    ('int', '# IS DISTINCT FROM #', '# IS DISTINCT FROM 1 AND coalesce(#, 1) = 1'),
    ('smallint', '# = 32768', '# < -32767::bigint'),
    ('bigint', '# > 9223372036854775807', '# >= 9223372036854775806.5'),
    ('boolean NOT NULL', '# IS UNKNOWN OR (# AND NOT #)', '# < true'),
    ('boolean', '# <> true AND # <> false', '# IS NOT TRUE AND # IS NOT FALSE'),
    ('numeric', '# > 1 AND # < 1.0', '# > 1 AND # < 1.000000000000000000001'),
    ('numeric', $$ # > 'NaN' $$, $$ # > 'Infinity' $$),
    ('numeric(4, 2)', '# > 1.01 AND # < 1.02', '# > 1.011 AND # < 1.021'),
    ('numeric(4, 2)', '# < -99.99', '# > 99.99'),
    ('numeric(2, -2)', '# > 100 AND # < 200', '# > 101 AND # < 201'),
    ('float8', '# > 1 AND # < 1.0000000000000002', '# > 1 AND # < 1.0000000000000004'),
    ('real', '# = 0.1::float8', '# > 0.1::float8 AND # < 0.10000001::float8'),
    ('size', $$ # > 'small' AND # < 'medium' $$, $$ # <> 'small' AND # <> 'large' $$),
    ('size', $$ #::text = 'huge' $$, $$ #::text LIKE 'med%' $$),
    ('grade', '# IS NULL OR # NOT IN (1, 2, 3)', '# NOT IN (1, 3)'),
    ('pass', '# > 2', '# > 1'),
    ('answer', $$ # <> 'yes' AND # <> 'no' $$, '# IS NULL'),
    ('price', '# < 0.01', '# < 0.02'),
    ('text', $$ # > 'b' AND # < 'a' $$, $$ # > 'a' AND # < 'aa' $$),
    ('text', $$ # = 'a' AND # LIKE 'b%' $$, $$ # LIKE 'b_d%' $$),
    ('text COLLATE "C"', $$ # > 'a' AND # < 'B' $$, $$ # > 'B' AND # < 'a' $$),
    ('varchar(3)', $$ # = 'four' $$, $$ # = 'één' $$),
    ('char(2)', $$ # = 'abc' $$, $$ # = 'a    ' $$),
    ('name', $$ # = 'a' AND # = 'b'::text $$, $$ # = 'a'::text $$),
    ('jsonb', $$ # = '{"a": 1}' AND # <> '{"a": 1.0}' $$, $$ # <> '{}' AND # <> 'null' $$),
    ('json NOT NULL', '# IS NULL', '# IS NOT NULL'),
    ('date', $$ # > '2026-01-01' AND # < '2026-01-02' $$, $$ # > '5874897-12-31' $$),
    ('date', $$ # = timestamp '2026-01-01 12:00' $$,
             $$ # > timestamptz '2026-01-01 12:00' AND # < timestamp '2026-01-02 12:00' $$),
    ('timestamp(0)', $$ # > '2026-01-01 10:00:00' AND # < '2026-01-01 10:00:01' $$,
                     $$ # > '2026-01-01 10:00:00.5' AND # < '2026-01-01 10:00:01.5' $$),
    ('timestamptz', $$ #::date = '2026-01-01' AND # >= '2026-01-02' $$,
                    $$ #::date = '2026-01-01' AND # > '2026-01-01 23:59:59.999998' $$),
    ('timestamptz', $$ date_trunc('day', #) = '2026-01-01' AND # < date '2026-01-01' $$,
                    $$ extract(year FROM #) = 2026 AND # > '2026-12-31 23:00' $$),
    ('time', $$ # > '24:00' $$, $$ # > '23:59:59.999999' $$),
    ('int[]', $$ # = '{1}' AND # = '{2}' $$, $$ # <> '{}' AND # <> '{1}' $$),
    ('int4range', $$ # = '[1,2]' AND # <> '[1,3)' $$, $$ # <> 'empty' $$),
    ('pair', $$ # = '(1,2)'::pair AND # = '(2,1)'::pair $$, $$ # <> '(1,2)'::pair $$),
    ('uuid', $$ # = uuid '00000000-0000-0000-0000-000000000000' AND # IS NULL $$,
             $$ # <> '00000000-0000-0000-0000-000000000000' $$)
) AS cases (type, impossible, possible);

-- Inputs compared with each other, within an instance and between instances
CALL scenario('CREATE TABLE seen (low int, high bigint, flag boolean)',
              'low int, high bigint, flag boolean NOT NULL');
CALL only_step('INSERT INTO seen VALUES (input.low, input.high, input.flag)',
               '0 < input.low AND input.low < input.high AND input.high < 5');
SELECT stable(
    'SELECT FROM seen WHERE low = high OR low = 4 OR high = 1',
    'SELECT FROM seen a, seen b, seen c
     WHERE a.flag <> b.flag AND b.flag <> c.flag AND a.flag <> c.flag');
SELECT unstable(
    'SELECT FROM seen WHERE low = 3',
    'SELECT FROM seen a, seen b, seen c WHERE a.high = b.low AND b.high = c.low',
    'SELECT FROM seen a, seen b WHERE a.flag <> b.flag');

-- Casts and functions that hide part of a value, or fail on most
CALL scenario('CREATE TABLE seen (t text, n int, at timestamptz)', 't text, n int, at timestamptz');
CALL only_step('INSERT INTO seen VALUES (input.t, input.n, input.at)');
SELECT not_proved(
    $$ SELECT * FROM seen WHERE t::varchar(2) = 'ab' AND t NOT IN ('ab', 'ab ') $$,
    $$ SELECT * FROM seen WHERE chr(n) = 'a' $$,
    $$ SELECT * FROM seen WHERE t::regclass = 'seen'::regclass $$,
    $$ SELECT * FROM seen WHERE t::int = 7 $$,
    $$ SELECT * FROM seen WHERE 100 / n = 5 $$);

-- One local time is two instants when the clocks go back, and none when they go forward.
SET LOCAL timezone = 'America/New_York';
SELECT stable($$ SELECT * FROM seen WHERE at::timestamp = '2026-03-08 02:30' $$);
SELECT unstable($$ SELECT * FROM seen WHERE at::timestamp = '2026-11-01 01:30' AND $$ || instant)
FROM (VALUES
    ($$ at < '2026-11-01 06:00+00' $$),
    ($$ at > '2026-11-01 06:00+00' $$)) AS instants (instant);
SET LOCAL timezone = 'UTC';

-- NOT IN a table is never true once that holds a NULL, and always true while it is empty.
CALL scenario('CREATE TABLE seen (v text); CREATE TABLE barred (v text)', 'v text');
CALL only_step('INSERT INTO seen VALUES (input.v)', 'input.v NOT IN (TABLE barred)');
SELECT unstable('SELECT FROM seen WHERE v IS NULL');
INSERT INTO barred VALUES ('a');
SELECT stable($$ SELECT FROM seen WHERE v IS NULL OR v = 'a' $$);
SELECT unstable('TABLE seen');
INSERT INTO barred VALUES (NULL);
SELECT stable('TABLE seen');

-- A range is used up when the table holds each of its values.
CALL scenario('CREATE TABLE seen AS SELECT generate_series(1, 500) AS v', 'v int');
CALL only_step('INSERT INTO seen VALUES (input.v)', 'input.v BETWEEN 1 AND 500');
SELECT stable('TABLE seen');
DELETE FROM seen WHERE v = 317;
SELECT unstable('TABLE seen');
SELECT stable('SELECT FROM seen WHERE v <> 317');

-- Deadlines in tables. January and March are locked, and February is not.
CALL scenario($$
    CREATE TABLE period (name text, first_day date, last_day date, locked boolean);
    INSERT INTO period VALUES ('jan', '2026-01-01', '2026-01-31', true),
                              ('feb', '2026-02-01', '2026-02-28', false),
                              ('mar', '2026-03-01', '2026-03-31', true);
    CREATE TABLE entry (booked date) $$, 'booked date NOT NULL');
CREATE FUNCTION only_february_is_open(condition text) RETURNS SETOF text LANGUAGE plpgsql AS $body$
BEGIN
    CALL only_step('INSERT INTO entry VALUES (input.booked)', condition);
    RETURN QUERY SELECT stable(
        $$ SELECT count(*) FROM entry WHERE booked BETWEEN '2026-01-01' AND '2026-01-31' $$,
        $$ SELECT count(*) FROM entry WHERE date_trunc('month', booked) = '2026-03-01' $$,
        $$ SELECT * FROM entry JOIN period ON booked BETWEEN first_day AND last_day
           WHERE locked $$);
    RETURN QUERY SELECT unstable(
        $$ SELECT count(*) FROM entry WHERE booked BETWEEN '2026-01-01' AND '2026-02-01' $$,
        $$ SELECT * FROM entry JOIN period ON booked > first_day AND booked < last_day $$);
END $body$;
SELECT only_february_is_open(condition) FROM unnest(ARRAY[
    'EXISTS (SELECT FROM period WHERE NOT locked AND input.booked BETWEEN first_day AND last_day)',
    'NOT EXISTS (SELECT FROM period WHERE locked AND input.booked BETWEEN first_day AND last_day)',
    'NOT EXISTS (SELECT FROM period
                 WHERE locked AND input.booked >= first_day AND input.booked < last_day + 1)',
    $$ NOT EXISTS (SELECT FROM period
                   WHERE locked AND daterange(first_day, last_day, '[]') @> input.booked) $$,
    $$ date_trunc('month', input.booked) IN (SELECT first_day FROM period WHERE NOT locked) $$,
    $$ date_trunc('month', input.booked)::date
       NOT IN (SELECT first_day FROM period WHERE locked) $$,
    $$ input.booked > (SELECT last_day FROM period WHERE name = 'jan')
       AND input.booked < (SELECT max(first_day) FROM period WHERE locked) $$,
    '(SELECT NOT locked FROM period WHERE input.booked BETWEEN first_day AND last_day)',
    $$ input.booked >= ALL (SELECT first_day FROM period WHERE NOT locked)
       AND input.booked <= ANY (SELECT last_day FROM period WHERE NOT locked) $$
]) AS condition;

-- A start time is compared with each course's own deadline.
CALL scenario($$
    CREATE TABLE course (name text, closes timestamptz, last_day date);
    INSERT INTO course VALUES ('past', '2026-03-10', '2026-03-09'), ('undated', NULL, NULL),
                              ('open', '2026-03-10 00:00:00.000001', '2026-03-10');
    CREATE TABLE taken (name text) $$, 'name text');
CREATE FUNCTION only_one_is_open(test text) RETURNS SETOF text LANGUAGE plpgsql AS $body$
BEGIN
    CALL only_step('INSERT INTO taken VALUES (input.name)',
                   format('EXISTS (SELECT FROM course WHERE name = input.name AND %s)', test));
    RETURN QUERY SELECT stable($$ SELECT * FROM taken WHERE name <> 'open' $$);
    RETURN QUERY SELECT unstable('TABLE taken');
END $body$;
SELECT only_one_is_open(test) FROM unnest(ARRAY[
    'input.started_at < closes',
    'input.started_at::date <= last_day',
    $$ input.started_at < last_day + interval '1 day' $$,
    $$ input.started_at - interval '24 hours' < last_day $$,
    $$ date_trunc('day', input.started_at) <= last_day $$]) AS test;

-- An instance that starts later today is stored with today's date.
CALL scenario('CREATE TABLE seen (v int)', 'v int');
ALTER TABLE job ALTER started_at TYPE date;
CALL only_step('INSERT INTO seen VALUES (1)', format('input.started_at <= %L', current_date));
SELECT is(mdbp_stable('TABLE seen'), false, 'a report is open on the day of its deadline');
SELECT is(mdbp_settles_at('TABLE seen'), (current_date + 1)::timestamptz, 'and settles at midnight');
SELECT is(mdbp_stable('TABLE seen', as_of => current_date + 1), true, 'after which it is final');

-- Adding 0.00 to 1 gives an equal number that prints differently.
CALL scenario('CREATE TABLE seen (v numeric); INSERT INTO seen VALUES (1)', 'v numeric', '(0.00)');
CALL only_step('INSERT INTO seen VALUES (input.v)');
SELECT unstable('SELECT sum(v)::text FROM seen');

CALL scenario('CREATE TABLE seen (v jsonb)', 'v jsonb');
CALL only_step('INSERT INTO seen VALUES (input.v)');
SELECT unstable($$ SELECT count(*) FROM seen WHERE v ->> 'channel' = 'web "shop"' $$);

-- A serial that the report merely shows is not why an expression cannot be decided.
CALL scenario('CREATE TABLE seen (id serial, v int)', 'v int');
CALL only_step('INSERT INTO seen (v) VALUES (input.v)');
SELECT matches(verdict('SELECT * FROM seen WHERE v % 7 = 7'), '^undecided: .* an expression');
SELECT matches(verdict('SELECT * FROM seen WHERE id = 500'), '^undecided: .* column "id"');

SELECT * FROM finish();
ROLLBACK;
