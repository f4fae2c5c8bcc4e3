-- The values that stand for a type, judged by PostgreSQL's own comparisons and casts.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL TimeZone = 'America/New_York';
SET LOCAL DateStyle = ISO;
SET LOCAL IntervalStyle = postgres;
SELECT no_plan();
DO $$ BEGIN PERFORM setseed(0.25); END $$;

CREATE FUNCTION typmod(type text) RETURNS int LANGUAGE plpgsql AS $$
DECLARE
    result int;
BEGIN
    EXECUTE format('CREATE TEMP TABLE probe (x %s)', type);
    SELECT atttypmod INTO result FROM pg_attribute WHERE attrelid = 'probe'::regclass AND attnum = 1;
    DROP TABLE probe;
    RETURN result;
END $$;

CREATE FUNCTION fit(anchor text, type text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format($q$ SELECT nullif(format('[%%s]', mdbp_value_fit(%s, NULL::%s, %s)), '[]') $q$,
                   anchor, type, typmod(type)) INTO result;
    RETURN result;
END $$;

CREATE FUNCTION near(anchor text, type text, count int DEFAULT 1) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    EXECUTE format($q$ SELECT string_agg(v::text, ', ') FROM mdbp_values_near(%s, NULL::%s, %s, %s) v $q$,
                   anchor, type, typmod(type), count) INTO result;
    RETURN result;
END $$;

-- The anchors whose three neighbours on each side differ from those in a list of the type's values.
CREATE FUNCTION disagreements(type text, every_value text, anchors text) RETURNS SETOF text
LANGUAGE plpgsql AS $$
BEGIN
    RETURN QUERY EXECUTE format($q$
        WITH every_value (v) AS MATERIALIZED (SELECT v::%1$s FROM (%3$s) AS s (v)),
             anchors (a) AS MATERIALIZED (%4$s)
        SELECT a::text FROM anchors
        WHERE ARRAY(SELECT mdbp_values_near(a, NULL::%1$s, %2$s, 3))::text <>
              (ARRAY(SELECT v FROM every_value WHERE v = a LIMIT 1) ||
               ARRAY(SELECT v FROM every_value WHERE v > a ORDER BY v LIMIT 3) ||
               ARRAY(SELECT v FROM every_value WHERE v < a ORDER BY v DESC LIMIT 3))::text
           OR mdbp_value_fit(a, NULL::%1$s, %2$s)::text IS DISTINCT FROM
              (SELECT v::text FROM every_value WHERE v = a LIMIT 1) $q$,
        type, typmod(type), every_value, anchors);
END $$;

CREATE FUNCTION agrees(type text, every_value text, anchors text, description text) RETURNS text
LANGUAGE sql AS $$
    SELECT is(ARRAY(SELECT disagreements(type, every_value, anchors)), '{}', type || ' ' || description)
$$;

CREATE TABLE number AS
SELECT round(((random() - 0.5) * 10 ^ floor(random() * 11 - 5))::numeric, floor(random() * 9 - 2)::int) AS n
FROM generate_series(1, 150)
UNION ALL VALUES (0), (99.9), (-99.9), (99.95), (100), (9900), (-9901), (0.0099), (0.01), (1e30), (-1e30);

SELECT agrees(type, every_value, format('SELECT n::%s FROM number WHERE abs(n) < %s', anchor, bound),
              'around ' || anchor)
FROM (VALUES ('numeric(3,1)', 'SELECT generate_series(-99.9, 99.9, 0.1)'),
             ('numeric(2,-2)', 'SELECT generate_series(-9900, 9900, 100)'),
             ('numeric(2,4)', 'SELECT generate_series(-0.0099, 0.0099, 0.0001)')) AS t (type, every_value),
     (VALUES ('numeric', 1e31), ('float8', 1e31), ('float4', 1e31), ('bigint', 1e18)) AS a (anchor, bound);

SELECT agrees('smallint', 'SELECT generate_series(-32768, 32767)',
              format('SELECT n::%s FROM ((TABLE number LIMIT 5) UNION VALUES (32767), (32766.5), (-32769), (1e9)) s',
                     anchor),
              'around ' || anchor)
FROM unnest(ARRAY['numeric', 'float8', 'bigint']) AS anchor;

SELECT agrees('time(0)', $$ SELECT make_interval(secs => generate_series(0, 86399))::time UNION ALL SELECT '24:00' $$,
              $$ SELECT unnest('{00:00, 00:00:00.5, 12:00:01, 23:59:59.2, 24:00}'::time[]) $$, 'around times');

-- Both of the year's clock changes lie within these windows.
SELECT agrees('date', $$ SELECT date '2026-01-01' + generate_series(0, 364) $$,
              format($$ SELECT (day + i * interval '6 hours')::%s
                        FROM unnest('{2026-03-07, 2026-10-31}'::date[]) day, generate_series(0, 12) i $$, anchor),
              'around ' || anchor)
FROM unnest(ARRAY['date', 'timestamp', 'timestamptz']) AS anchor;

SELECT agrees(type,
              format($$ SELECT generate_series(%1$s '%2$s 00:00', '%2$s 05:00', '1 s') $$, base, day),
              format($$ SELECT %s '%s %s' + i * interval '0.5 s' FROM generate_series(-2, 2) i $$,
                     anchor, day, hour),
              format('around %s %s %s', anchor, day, hour))
FROM (VALUES ('timestamp(0)', 'timestamp', 'timestamptz', '2026-03-08', '04:30'),
             ('timestamp(0)', 'timestamp', 'timestamptz', '2026-11-01', '01:00-04'),
             ('timestamp(0)', 'timestamp', 'timestamptz', '2026-11-01', '01:30-04'),
             ('timestamp(0)', 'timestamp', 'timestamptz', '2026-11-01', '01:00-05'),
             ('timestamp(0)', 'timestamp', 'timestamp', '2026-03-08', '02:30'),
             ('timestamptz(0)', 'timestamptz', 'timestamp', '2026-03-08', '02:00'),
             ('timestamptz(0)', 'timestamptz', 'timestamp', '2026-03-08', '03:00'),
             ('timestamptz(0)', 'timestamptz', 'timestamp', '2026-11-01', '01:00')) AS t (type, base, anchor, day, hour);

SELECT is(near($$ timestamptz '2026-03-08 03:00' $$, 'timestamp(0)'),
          '2026-03-08 03:00:00, 2026-03-08 03:00:01, 2026-03-08 01:59:59',
          'a skipped local time is not taken to be earlier');

-- Floats are too many to list. Two are adjacent if their midpoint rounds to one of them.
SELECT is_empty(format($$
    SELECT n FROM number, LATERAL (SELECT array_agg(v ORDER BY v) AS v
                                   FROM mdbp_values_near(n, NULL::%1$s, -1, 1) v) s
    WHERE n <> 0 AND NOT (v[1] < n AND v[cardinality(v)] > n AND (cardinality(v) = 2 OR v[2] = n) AND
                          (v[1]::float8 / 2 + v[2]::float8 / 2)::%1$s IN (v[1], v[2]) AND
                          (v[2]::float8 / 2 + v[cardinality(v)]::float8 / 2)::%1$s IN (v[2], v[cardinality(v)])) $$,
    type), type || ' neighbours are adjacent and enclose the anchor')
FROM unnest(ARRAY['float4', 'float8']) AS type;

SELECT is_empty(format($$
    SELECT low FROM (SELECT n AS low, lead(n) OVER (ORDER BY n) AS high
                     FROM (SELECT DISTINCT n::%s AS n FROM number) s) pair
    WHERE high IS NOT NULL AND
          %2$s > (SELECT count(DISTINCT v)
                  FROM (VALUES (low), (high)) AS t (a), mdbp_values_near(a, NULL::numeric, -1, %2$s) v
                  WHERE v > low AND v < high) $$, anchor, count),
    format('numeric has %s values between neighbouring %s anchors', count, anchor))
FROM unnest(ARRAY['numeric', 'float8']) AS anchor, unnest(ARRAY[1, 120]) AS count;

SELECT is(near(anchor, type), expected, format('%s near %s', type, anchor))
FROM (VALUES
    ('1.50', 'numeric', '1.50, 1.501, 1.499'),
    ('9223372036854775807', 'bigint', '9223372036854775807, 9223372036854775806'),
    ('-1e40', 'bigint', '-9223372036854775808'),
    ('9007199254740993.5', 'bigint', '9007199254740994, 9007199254740993'),
    ('(2 ^ 60)::float8', 'bigint', '1152921504606846976, 1152921504606847105, 1152921504606846911'),
    ('0.1', 'float4', '0.1, 0.099999994'),
    ('16777217', 'float4', '1.6777218e+07, 1.6777216e+07'),
    ('0', 'float8', '0, 5e-324, -5e-324'),
    ('1e39', 'float4', '3.4028235e+38'),
    ($$ 'NaN'::numeric $$, 'integer', '2147483647'),
    ($$ 'NaN'::float8 $$, 'numeric(2,1)', 'NaN, 9.9'),
    ($$ 'NaN'::numeric $$, 'float4', 'NaN, 3.4028235e+38'),
    ($$ '-Infinity'::numeric $$, 'numeric(2,1)', '-9.9'),
    ($$ 'Infinity'::float8 $$, 'numeric', 'Infinity'),
    ($$ 'infinity'::date $$, 'timestamp(0)', 'infinity, 294276-12-31 23:59:59'),
    ($$ '-infinity'::timestamptz $$, 'date', '-infinity, 4714-11-24 BC'),
    ($$ '5000000-01-01'::date $$, 'timestamp', '294276-12-31 23:59:59.999999'),
    ($$ '1999-12-31 23:59:59.995'::timestamp $$, 'timestamp(2)', '2000-01-01 00:00:00, 1999-12-31 23:59:59.99'),
    ($$ 'abc'::text $$, 'varchar(3)', 'abc'),
    ('NULL::int', 'integer', NULL)) AS t (anchor, type, expected);

SELECT is((SELECT count(*) FROM mdbp_values_near((repeat('9', 131072) || '.' || repeat('9', 16383))::numeric,
                                                 NULL::numeric, -1, 1)),
          2::bigint, 'the largest numeric has a neighbour only below');

CREATE DOMAIN price AS numeric(6,2) CHECK (VALUE > 0);
CREATE TYPE mood AS ENUM ('low', 'high');

SELECT is(fit(anchor, type), expected, format('%s fitted to %s', anchor, type))
FROM (VALUES
    ('2::price', 'integer', '[2]'),
    ('2.5::price', 'integer', NULL),
    ('2', 'numeric(4,2)', '[2.00]'),
    ('0.5', 'float4', '[0.5]'),
    ('0.1', 'float4', NULL),
    ('0.1::float8', 'numeric', '[0.1]'),
    ($$ 'äöü'::text $$, 'varchar(3)', '[äöü]'),
    ($$ 'abcd'::text $$, 'varchar(3)', NULL),
    ($$ 'abc '::text $$, 'varchar(3)', NULL),
    ($$ 'a'::text $$, 'char(3)', '[a  ]'),
    ($$ 'a '::text $$, 'char(3)', NULL),
    ($$ 'a    '::varchar $$, 'char(3)', '[a  ]'),
    ($$ 'a'::char(5) $$, 'text', '[a]'),
    ($$ 'a'::name $$, 'text', '[a]'),
    ($$ repeat('x', 64) $$, 'name', NULL),
    ($$ 'high'::mood $$, 'mood', '[high]'),
    ($$ interval '1.5 s' $$, 'interval(0)', NULL),
    ($$ interval '2 years' $$, 'interval year', '[2 years]'),
    ($$ B'101' $$, 'bit(4)', NULL),
    ($$ cidr '10.0.0.0/8' $$, 'inet', '[10.0.0.0/8]'),
    ('ARRAY[1, NULL, 2.5]', 'numeric(2,1)[]', '[{1.0,NULL,2.5}]'),
    ('ARRAY[1, 25.0]', 'numeric(2,1)[]', NULL),
    ($$ '{}'::varchar[] $$, 'varchar(1)[]', '[{}]'),
    ('NULL::int', 'integer', NULL)) AS t (anchor, type, expected);

SELECT throws_ok('SELECT ' || call, state, NULL, call)
FROM (VALUES
    ($$ mdbp_value_fit('1'::text, NULL::int, -1) $$, '42804'),
    ($$ mdbp_value_fit('1', NULL::int, -1) $$, '42804'),
    ($$ mdbp_value_fit(true, NULL::mood, -1) $$, '42804'),
    ($$ mdbp_value_fit(-1, NULL::price, -1) $$, '42804'),
    ($$ mdbp_value_fit(ROW(1), ROW(2), -1) $$, '42804'),
    ($$ mdbp_value_fit(1, NULL::int, 3) $$, '22023'),
    ($$ mdbp_value_fit(1, NULL::numeric, 0) $$, '22023'),
    ($$ mdbp_value_fit(1, NULL::numeric, 2147483647) $$, '22023'),
    ($$ mdbp_value_fit('a'::text, NULL::bpchar, 2147483647) $$, '22023'),
    ($$ mdbp_value_fit(now(), NULL::timestamp, 7) $$, '22023'),
    ($$ mdbp_value_fit(interval '1 s', NULL::interval, 5) $$, '22023'),
    ($$ mdbp_value_fit(ARRAY[1], NULL::int[], 5) $$, '22023'),
    ($$ mdbp_values_near(1, NULL::int, -2, 1) $$, '22023'),
    ($$ mdbp_values_near(1, NULL::int, -1, -1) $$, '22023'),
    ($$ mdbp_values_near(1, NULL::int, -1, 2147483647) $$, '22023')) AS t (call, state);

SELECT * FROM finish();
ROLLBACK;
