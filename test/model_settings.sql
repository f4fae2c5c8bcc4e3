-- A stored rule gives, under any settings, what the original gave under its definer's.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

-- Half-hours around the European and American clock changes, and dates a day and a month before.
CREATE TABLE sample AS
SELECT row_number() OVER (ORDER BY at)::int AS id, 'start' AS place, at AS started_at,
       (at AT TIME ZONE 'UTC')::date AS day, at AT TIME ZONE 'UTC' + '1 hour' AS wall,
       (ARRAY['0', '1 day', '-1 mon 3 hours', '1 mon 1 day 30 min', NULL]::interval[])
           [1 + (row_number() OVER (ORDER BY at))::int % 5] AS span,
       '03/04/2026 02:30' AS words
FROM unnest('{2026-02-28 01:00Z, 2026-03-28 01:00Z, 2026-03-29 01:00Z, 2026-09-25 01:00Z,
              2026-10-24 01:00Z, 2026-10-25 01:00Z, 2026-11-01 06:00Z}'::timestamptz[]) centre,
     generate_series(centre - interval '3 hours', centre + interval '3 hours', '30 minutes') at;
INSERT INTO sample VALUES (0, 'start', NULL, NULL, NULL, NULL, NULL);
SELECT mdbp_create_process('p', 'sample');

CREATE FUNCTION rows_written(write text) RETURNS text[] LANGUAGE plpgsql AS $f$
BEGIN
    DELETE FROM public.result;
    EXECUTE format($$DO $do$ DECLARE input public.sample; BEGIN
                     FOR input IN TABLE public.sample LOOP %s; END LOOP; END $do$ $$, write);
    RETURN public.result_image();
END $f$;

CREATE TABLE result (id int, t text, b boolean, n numeric, d date, ts timestamp, tz timestamptz,
                     tm time, i interval, j jsonb);
CREATE FUNCTION result_image() RETURNS text[] LANGUAGE sql SET TimeZone = 'UTC' SET DateStyle = 'ISO'
    AS 'SELECT array_agg(r::text ORDER BY r::text) FROM public.result r';

CREATE FUNCTION keeps_meaning(write text, zone text) RETURNS text LANGUAGE plpgsql
SET TimeZone = 'UTC' SET DateStyle = 'ISO' SET search_path = public AS $$
DECLARE
    expected text[];
    actual text[];
BEGIN
    PERFORM set_config('TimeZone', zone, true), set_config('DateStyle', 'SQL, DMY', true);
    expected := rows_written(write);
    PERFORM mdbp_add_transition('p', 't', 'start', 'end', write => write);
    PERFORM set_config('TimeZone', 'Pacific/Chatham', true), set_config('DateStyle', 'Postgres, MDY', true),
            set_config('search_path', '', true);
    actual := public.rows_written(t.write) FROM public.mdbp_transition t;
    SET LOCAL search_path = public;
    PERFORM mdbp_drop_transition('p', 't');
    RETURN ok(actual = expected, format('%s: %s', zone, replace(write, E'\n', '')));
END $$;

-- CET is both a zone and an abbreviation, where the system still has it.
CREATE TABLE zones AS SELECT unnest('{Europe/Rome, America/New_York, UTC, <+0530>-05:30}'::text[]) AS zone
UNION ALL SELECT name FROM pg_timezone_names WHERE name = 'CET';

SELECT keeps_meaning(format('INSERT INTO result (id, %s) VALUES (input.id, %s)', col, expression), zone)
FROM zones, (VALUES
    ('b', $$input.started_at < '01/11/2026 01:30'$$),
    ('b', $$input.started_at < DATE '2026-10-25'$$),
    ('b', $$input.started_at IN (DATE '2026-03-29', DATE '2026-10-25')$$),
    ('b', $$input.started_at >= input.wall$$),
    ('b', $$input.day <= input.started_at$$),
    ('b', $$input.wall IS DISTINCT FROM input.started_at$$),
    ('b', $$input.wall < (SELECT max(started_at) FROM sample s WHERE s.id <= input.id)$$),
    ('b', $$input.wall IN (SELECT started_at FROM sample)$$),
    ('b', $$input.day >= TIMESTAMPTZ '2026-10-25'$$),
    ('b', $$input.wall < TIMESTAMPTZ '2026-03-29 01:15Z'$$),
    ('b', $$input.wall < TIMESTAMPTZ '2026-10-25 00:45Z'$$),
    ('b', $$input.wall < TIMESTAMPTZ 'infinity'$$),
    ('b', $$input.started_at < to_timestamp('2026-10-25 02', 'YYYY-MM-DD HH24') + interval '1 day'$$),
    ('d', 'input.started_at'),
    ('ts', 'input.started_at::timestamp(0)'),
    ('tm', 'input.started_at::time'),
    ('tz', 'input.day'),
    ('tz', 'input.wall'),
    ('ts', 'input.wall::timestamptz'),
    ('tz', $$date_trunc('hour', input.started_at)$$),
    ('tz', $$date_trunc('month', input.day)$$),
    ('tz', 'make_timestamptz(2026, 3, 29, input.id % 24, 30, 0)'),
    ('tz', $$input.started_at + '1 day'$$),
    ('tz', $$input.started_at + interval '90 minutes'$$),
    ('tz', $$interval '1 mon 1 day 1 hour' + input.started_at$$),
    ('tz', 'input.started_at + input.span'),
    ('tz', 'input.started_at - input.span'),
    ('tz', $$input.started_at - (input.id % 3) * interval '1 day'$$),
    ('n', 'extract(hour FROM input.started_at)'),
    ('n', $$date_part('epoch', input.started_at)$$),
    ('i', $$age(input.started_at, '2026-01-31 23:30Z')$$),
    ('t', $$to_char(input.started_at, 'DD "of" MM HH24:MI')$$),
    ('t', $$to_char(input.day, 'YYYY-MM-DD HH24')$$),
    ('t', 'input.started_at'),
    ('t', 'input::text'),
    ('t', $$'on ' || input.day || '.'$$),
    ('t', $$format('%s %L', input.id, input.wall) || concat(input.started_at, 1)$$),
    ('t', 'row_to_json(input)'),
    ('j', 'to_jsonb(input)'),
    ('j', $$jsonb_build_object('at', input.started_at, 'days', daterange(input.day, NULL))$$),
    ('d', 'input.words::date'),
    ('tz', 'input.words::varchar::timestamptz'),
    ('d', $$('03/04/' || '2026')::date$$)
) v (col, expression);

SELECT keeps_meaning(write, 'Europe/Rome') FROM (VALUES
    ($$INSERT INTO result (tz, d) SELECT '03/04/2026', '03/04/2026' WHERE input.id = 1$$),
    ($$INSERT INTO result (d, t) SELECT DISTINCT started_at, day FROM sample WHERE id = input.id$$),
    ($$WITH s AS (SELECT input.wall) INSERT INTO result (tz) TABLE s UNION SELECT input.day$$),
    ($$INSERT INTO result (d, tz) VALUES (input.started_at, DEFAULT), (NULL, input.day)$$),
    ($$INSERT INTO result (d, n) SELECT started_at::date, count(*) FROM sample
       WHERE id < input.id GROUP BY started_at::date$$)
) v (write);

-- A deadline stays a plain comparison of the input with a constant.
CREATE FUNCTION stored(condition text) RETURNS text LANGUAGE sql AS $$
    SELECT mdbp_add_transition('p', $1, 'start', 'end', $1);
    SELECT condition FROM mdbp_transition WHERE transition = $1
$$;
SET LOCAL TimeZone = 'America/New_York';
SELECT is(stored($$input.started_at < DATE '2026-11-01'$$),
          $$(input.started_at < '2026-11-01 00:00:00-04'::timestamp with time zone)$$);
SELECT is(stored($$input.started_at < DATE '2026-10-31' + 2$$),
          $$(input.started_at < '2026-11-02 00:00:00-05'::timestamp with time zone)$$);
SELECT is(stored($$input.day < TIMESTAMPTZ '2026-11-01'$$), $$(input.day < '2026-11-01'::date)$$);
SELECT is(stored($$input.day < to_date('1.11.2026', 'DD.MM.YYYY')$$), $$(input.day < '2026-11-01'::date)$$);

SELECT throws_ok(format('SELECT stored(%L)', condition), '42P17',
                 'a condition cannot depend on the session''s TimeZone, DateStyle or search_path', condition)
FROM (VALUES
    ('extract(timezone FROM input.started_at) = 0'),
    ($$to_char(input.started_at, 'HH24 TZ') = ''$$),
    ($$to_timestamp(input.words, 'DD/MM/YYYY') IS NULL$$),
    ('input.started_at IN (SELECT day FROM sample)'),
    ('(input.started_at, 1) < (input.day, 2)'),
    ('NULLIF(input.started_at, input.day) IS NULL'),
    ('EXISTS (SELECT input.day UNION SELECT input.started_at)'),
    ($$EXISTS (SELECT FROM generate_series(input.day, input.day + 7, '1 day'))$$),
    ($$EXISTS (SELECT count(*) OVER (ORDER BY started_at RANGE '1 day' PRECEDING) FROM sample)$$),
    ('(SELECT json_agg(started_at) FROM sample) IS NULL'),
    ('input.words::regclass IS NULL'),
    ('ARRAY[input.day]::date[]::timestamptz[] IS NULL')
) v (condition);

SELECT throws_ok($$SELECT mdbp_pinned_value(' Today', 'UTC', 'ISO', NULL::date)$$, '0A000',
                 'a rule cannot read the clock', 'text in the data cannot bring the clock in');

SELECT * FROM finish();
ROLLBACK;
