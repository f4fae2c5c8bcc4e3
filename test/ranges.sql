-- Monotone functions of free values: deadlines, buckets and labels, exact at their boundaries.
BEGIN;
\ir include/verdicts.sql
DO $$ BEGIN PERFORM setseed(0.5); END $$;

-- Nothing starts before 10 March, so a limit of ten days leaves 28 February as the first open day.
CALL scenario('CREATE TABLE entry (day date, at timestamptz)', 'day date NOT NULL, at timestamptz NOT NULL');
CREATE FUNCTION public.first_open_day(condition text, tested text, day date) RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
    CALL only_step('INSERT INTO entry VALUES (input.day, input.at)', condition);
    RETURN NEXT is(verdict(format('SELECT count(*) FROM entry WHERE %s < %L', tested, day)) || ', ' ||
                   verdict(format('SELECT count(*) FROM entry WHERE %s < %L', tested, day + 1)),
                   'stable, unstable', format('%s in %s', condition, current_setting('TimeZone')));
END $$;

CREATE VIEW public.spellings (condition, tested) AS VALUES
    ($$ input.started_at <= input.at + interval '10 days' $$, 'at'),
    ($$ input.at > input.started_at - interval '10 days' $$, 'at'),
    ($$ input.started_at - input.at < interval '10 days' $$, 'at'),
    ($$ input.at - input.started_at >= interval '-10 days' $$, 'at'),
    ($$ NOT input.started_at > input.at + interval '240 hours' $$, 'at'),
    ($$ age(input.started_at, input.at) < interval '10 days' $$, 'at'),
    ($$ extract(day FROM input.started_at - input.at) < 10 $$, 'at'),
    ($$ extract(epoch FROM input.started_at - input.at) / 86400 <= 10 $$, 'at'),
    ($$ date_part('epoch', input.started_at) - date_part('epoch', input.at) < 864000 $$, 'at'),
    ($$ input.at::date >= input.started_at::date - 10 $$, 'at'),
    ($$ input.at >= date_trunc('month', input.started_at) - interval '1 day' $$, 'at'),
    ($$ input.day BETWEEN input.started_at::date - 10 AND input.started_at::date $$, 'day'),
    ($$ input.started_at::date <= input.day + 10 $$, 'day'),
    ($$ input.started_at::date - input.day <= 10 $$, 'day'),
    ($$ input.started_at < input.day + interval '11 days' $$, 'day'),
    ($$ input.day + interval '1 month' >= input.started_at::date + 18 $$, 'day'),
    ($$ age(input.started_at::date, input.day) <= interval '10 days' $$, 'day');
SELECT first_open_day(condition, tested, '2026-02-28') FROM spellings;

-- Midnight of 10 March in UTC is 01:00 in Berlin, which changes its clocks.
SET LOCAL timezone = 'Europe/Berlin';
CREATE OR REPLACE FUNCTION public.verdict(query text) RETURNS text LANGUAGE sql AS $$
    SELECT CASE stable WHEN true THEN 'stable' WHEN false THEN 'unstable' ELSE 'undecided: ' || reason END
    FROM mdbp_check(query, as_of => '2026-03-10 00:00+00') $$;
SELECT first_open_day(condition, tested, '2026-02-28') FROM spellings;
SET LOCAL timezone = 'UTC';

-- A witness that has to wait, and a proof from a chain of two free values.
CALL only_step('INSERT INTO entry VALUES (input.day, input.at)',
               $$ input.day <= input.started_at::date AND input.at >= input.day + interval '2 days'
                  AND input.started_at::date - input.day < 3 $$);
SELECT unstable($$ SELECT count(*) FROM entry WHERE day >= '2031-01-01' $$);
SELECT stable($$ SELECT count(*) FROM entry WHERE at < '2026-03-10' $$);

-- Against a stored column, a value that is best at its least leaves a plain filter.
CALL scenario($$ CREATE TABLE sale (id int PRIMARY KEY, sold date NOT NULL);
                 CREATE TABLE return (sale int);
                 INSERT INTO sale VALUES (1, '2026-02-07'), (2, '2026-02-08'), (3, '-infinity') $$,
              'sale int NOT NULL');
CALL only_step('INSERT INTO return VALUES (input.sale)',
               'EXISTS (SELECT FROM sale s WHERE s.id = input.sale AND input.started_at::date <= s.sold + 30)');
SELECT stable('SELECT count(*) FROM return WHERE sale <> 2');
SELECT unstable('SELECT count(*) FROM return WHERE sale = 2');
SELECT ok(bool_or(line ~ 'Sold >= ''2026-02-08''') AND NOT bool_or(line ~ 'any_'), 'the window is a bound on the sale')
FROM mdbp_explain('SELECT count(*) FROM return', as_of => '2026-03-10') AS line;

-- One that is wanted both early and late takes its values from each row.
CALL only_step('INSERT INTO return VALUES (input.sale)',
               $$ EXISTS (SELECT FROM sale s WHERE s.id = input.sale
                          AND input.started_at::date - 400 BETWEEN s.sold AND s.sold + 2 - s.id * 2) $$);
SELECT unstable('SELECT count(*) FROM return WHERE sale = 1');
SELECT stable('SELECT count(*) FROM return WHERE sale > 1');
CALL only_step('INSERT INTO return VALUES (input.sale)',
               $$ EXISTS (SELECT FROM sale s WHERE s.id = input.sale AND input.started_at > s.sold::timestamptz
                          AND input.started_at < '2026-04-01') $$);
SELECT unstable('SELECT count(*) FROM return WHERE sale = 3');

-- Buckets and labels are marked row by row.
CALL scenario($$ CREATE TABLE entry (at timestamptz, n numeric(6, 1));
                 INSERT INTO entry VALUES ('2026-02-28 23:59', 19.9), ('2026-03-01 00:00', 20), ('2026-04-02', 31) $$,
              'at timestamptz NOT NULL, n numeric(6, 1) NOT NULL');
CALL only_step('INSERT INTO entry VALUES (input.at, input.n)',
               $$ input.at >= '2026-03-01' AND input.at < '2026-04-01' AND input.n >= 20 AND input.n < 30 $$);
SELECT is((SELECT array_agg(stable ORDER BY answer -> 'bucket')
           FROM mdbp_annotate(format('SELECT %s AS bucket, count(*) FROM entry GROUP BY 1', bucket))),
          '{t,f,t}', bucket)
FROM unnest(ARRAY[$$ to_timestamp(floor(extract(epoch FROM at) / 86400) * 86400) $$,
                  $$ floor(date_part('epoch', at) / 3600) $$,
                  $$ extract(epoch FROM at)::bigint / 60 * 60 $$,
                  $$ to_char(at, 'YYYY-MM') $$,
                  $$ floor(n / 10) * 10 $$]) AS bucket;

-- Random comparisons, judged by trying every value of a small range. Returns those judged wrongly,
-- and those left undecided.
CREATE FUNCTION public.misjudged(type text, every_value text, terms text[], rounds int) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
    low text; high text; bound text; test text; term text; possible boolean; said text;
BEGIN
    CALL scenario(format('CREATE TABLE entry (x %1$s); CREATE TABLE every AS SELECT x::%1$s FROM %2$s x', type, every_value),
                  format('x %s NOT NULL', type));
    FOREACH term IN ARRAY terms LOOP
        FOR round IN 1..rounds LOOP
            EXECUTE 'SELECT min(x)::text, max(x)::text FROM (SELECT x FROM every ORDER BY random() LIMIT 2) s' INTO low, high;
            -- A bound is hardest to judge where the term is least or greatest.
            EXECUTE format('SELECT (ARRAY[min(v), max(v)])[1 + (random() < 0.5)::int]::text, NULL
                            FROM (SELECT %s AS v FROM every WHERE x BETWEEN %L AND %L) s', term, low, high) INTO bound;
            test := format('%s %s %L', term, (ARRAY['<', '<=', '=', '>=', '>'])[1 + floor(random() * 5)], bound);
            EXECUTE format('SELECT EXISTS (SELECT FROM every WHERE x BETWEEN %L AND %L AND %s)', low, high, test) INTO possible;
            CALL only_step('INSERT INTO entry VALUES (input.x)', format('input.x BETWEEN %L AND %L', low, high));
            said := verdict('SELECT count(*) FROM entry WHERE ' || test);
            IF said <> (CASE WHEN possible THEN 'unstable' ELSE 'stable' END) THEN
                RETURN NEXT format('%s from %s to %s: %s', test, low, high, left(said, 9));
            END IF;
        END LOOP;
    END LOOP;
END $$;

SELECT is_empty($t$ SELECT misjudged('date', $$ generate_series(date '2025-11-20', '2026-04-10', '1 day') $$, ARRAY[
    $$ floor(extract(epoch FROM x) / 604800) $$, $$ to_char(x, 'YYYY-MM') $$, $$ to_char(x, 'IYYY"-W"IW') $$,
    $$ to_char(x, 'YYYY "Q"Q') $$, $$ date '2026-01-01' - x $$, $$ (x - date '2026-01-01') / 7 $$,
    $$ x + interval '1 month' $$, $$ date_trunc('week', x)::date $$, $$ extract(year FROM x) $$], 8) $t$, 'dates');
SELECT is_empty($t$ SELECT misjudged('numeric(4, 1)', 'generate_series(-30, 30, 0.1)', ARRAY[
    'floor(x / 7)', 'x::int', 'ceil(x * -0.3)', '5 - round(x)', 'trunc(x)::float8 / -4', 'x::numeric(2)'], 8) $t$, 'numbers');

SELECT is_empty($t$ SELECT misjudged('smallint', 'generate_series(-90, 90)', ARRAY[
    'x / 8', 'floor(x / 2.5)', '3 - x * 2'], 8) $t$, 'integers');
CALL only_step('INSERT INTO entry VALUES (input.x)', 'input.x > 1.5 AND input.x < 7.5::float8');
SELECT stable('SELECT count(*) FROM entry WHERE x / 2 NOT BETWEEN 1 AND 3');
SELECT unstable('SELECT count(*) FROM entry WHERE x / 2 IN (3, 9)');

-- Where a function runs backwards the verdict may be NULL, but never wrong.
CREATE FUNCTION public.never_wrong(zone text, type text, every_value text, VARIADIC terms text[]) RETURNS text
LANGUAGE sql AS $$
    SELECT set_config('timezone', zone, true);
    SELECT is(array_agg(m), NULL, format('%s in %s', every_value, zone))
    FROM misjudged(type, every_value, terms, 10) m WHERE m !~ 'undecided$' $$;
SELECT never_wrong('America/New_York', 'timestamptz(0)',
    $$ generate_series(timestamptz '2026-11-01 04:40+00', '2026-11-01 07:20+00', '1 second') $$,
    'x::timestamp', $$ to_char(x, 'YYYY-MM-DD HH24:MI') $$, 'extract(hour FROM x)', $$ date_trunc('hour', x) $$);
SELECT never_wrong('America/St_Johns', 'timestamptz(0)',
    $$ generate_series(timestamptz '2006-10-29 02:00+00', '2006-10-29 04:00+00', '1 second') $$,
    'x::date', $$ date_trunc('day', x) $$);
SELECT never_wrong('Europe/Berlin', 'timestamp(0)',
    $$ generate_series(timestamp '2026-03-29 01:40', '2026-03-29 04:00', '1 second') $$,
    'x::timestamptz', $$ extract(epoch FROM x AT TIME ZONE 'Europe/Berlin')::bigint $$);
SELECT never_wrong('UTC', 'timestamp(0)',
    $$ generate_series(timestamp '2026-01-30 23:00', '2026-01-31 01:00', '1 second') $$,
    $$ x + interval '1 month' $$, $$ (x + interval '1 month 2 hours')::date $$);
SELECT never_wrong('UTC', 'date', $$ generate_series(date '2025-12-20', '2026-05-10', '1 day') $$,
    $$ age(x::timestamp, '2026-02-20') $$, $$ age('2026-03-31', x::timestamp) $$, 'extract(day FROM x)',
    'extract(isodow FROM x)', $$ to_char(x, 'MM/YYYY') $$);

-- NaN is above every number, and negating it does not bring it down.
CALL scenario('CREATE TABLE entry (x float8)', 'x float8 NOT NULL');
CALL only_step('INSERT INTO entry VALUES (input.x)', 'input.x > 5');
SELECT not_proved('SELECT count(*) FROM entry WHERE 0 - x > 0', 'SELECT count(*) FROM entry WHERE x * -2 > 0');

SELECT * FROM finish();
ROLLBACK;
