-- What a check does only on large tables: rewriting rules, and limiting its effort.
BEGIN;
\ir include/verdicts.sql

CREATE FUNCTION public.program(query text) RETURNS text LANGUAGE sql AS $$
    SELECT string_agg(line, E'\n') FROM mdbp_explain(query, as_of => '2026-03-10') AS line $$;

-- A checklist: a visa takes ten stamps, unless the fee is small. Each person lacks one of them.
CALL scenario($$
    CREATE TABLE stamp (person varchar(10), kind varchar(10));
    INSERT INTO stamp SELECT 'p' || p, 'k' || k FROM generate_series(1, 1200) p, generate_series(0, 9) k
    WHERE k <> p % 10;
    INSERT INTO stamp VALUES (NULL, 'k1'), ('p1', NULL);
    ANALYZE stamp;
    CREATE TABLE visa (person varchar(10), fee int) $$, 'person varchar(10), fee int NOT NULL');
SELECT count(mdbp_add_transition('work', 'check ' || k, CASE k WHEN 0 THEN 'start' ELSE 'at ' || k END,
    'at ' || k + 1, format($$ input.fee < 10
        OR EXISTS (SELECT FROM stamp s WHERE s.person = input.person AND s.kind = 'k%s') $$, k)))
FROM generate_series(0, 9) AS k;
CALL transition('at 10', 'end', 'INSERT INTO visa VALUES (input.person, input.fee)');
\set dear 'SELECT count(*) FROM visa WHERE fee >= 10'

SELECT matches(program(:'dear'), 'items_by_key', 'the ten lookups are one');
SELECT stable(:'dear');
SELECT unstable('SELECT count(*) FROM visa WHERE fee >= 9');

-- Running instances: one that lacks a later stamp, one without a person, one past its missing stamp.
INSERT INTO job VALUES (1, 'at 3', '2026-03-01', 'p7', 50), (2, 'at 9', '2026-03-01', NULL, 50);
SELECT stable(:'dear');
INSERT INTO job VALUES (3, 'at 3', '2026-03-01', 'p2', 50);
SELECT unstable(:'dear');

-- One that has no stamp at all, and needs none any more.
UPDATE job SET place = 'at 10', person = 'nobody' WHERE id = 3;
SELECT unstable(:'dear');
DELETE FROM job;
INSERT INTO stamp VALUES ('p1200', 'k0');
SELECT unstable(:'dear');

-- A course counts for two programs, and its small table is joined only for the last test.
CALL scenario($$
    CREATE TABLE plan (course int NOT NULL, program text NOT NULL);
    INSERT INTO plan VALUES (1, 'a'), (1, 'b'), (2, 'a'), (3, 'a'), (3, 'b');
    CREATE TABLE admitted (student int NOT NULL, course int NOT NULL);
    INSERT INTO admitted SELECT s, 1 FROM generate_series(1, 12000) s;
    CREATE TABLE enrolled AS TABLE admitted;
    ANALYZE admitted, enrolled $$, 'student int NOT NULL, course int NOT NULL');
CALL only_step('INSERT INTO enrolled VALUES (input.student, input.course)',
    'EXISTS (SELECT FROM admitted a WHERE a.student = input.student AND a.course = input.course)');
\set programs 'SELECT program, count(DISTINCT student) FROM enrolled JOIN plan USING (course) GROUP BY 1'

SELECT stable(:'programs');
INSERT INTO admitted VALUES (1, 2), (2, 3), (3, 4), (0, 2);
INSERT INTO enrolled VALUES (0, 2);
SELECT stable(:'programs');
INSERT INTO admitted VALUES (0, 3);
SELECT unstable(:'programs');

-- A line whose order is missing, despite the foreign key, counts once that order is inserted.
CALL scenario($$
    CREATE TABLE "order" (id int PRIMARY KEY, month int NOT NULL, open boolean NOT NULL);
    CREATE TABLE line (id int PRIMARY KEY, "order" int NOT NULL REFERENCES "order");
    INSERT INTO "order" SELECT i, 1, false FROM generate_series(1, 12000) i;
    INSERT INTO line SELECT id, id FROM "order";
    ANALYZE "order", line $$, 'n int');
SELECT mdbp_allow_change('create', '"order"', 'INSERT', 'new.open');
SELECT mdbp_allow_change('close', '"order"', 'UPDATE', 'old.open', columns => '{open}');
\set closed 'SELECT count(*) FROM line l JOIN "order" o ON o.id = l."order" WHERE NOT open'

SELECT stable(:'closed');
SET LOCAL session_replication_role = replica;
INSERT INTO line VALUES (0, 0);
RESET session_replication_role;
SELECT not_proved(:'closed');

-- A subquery on large tables is taken out of a rule deep in a recursion, where no instance is named.
CALL scenario($$
    CREATE TABLE fixed (a text NOT NULL, b text NOT NULL);
    CREATE TABLE pair (LIKE fixed);
    CREATE TABLE flag (a text NOT NULL);
    CREATE TABLE known (a text NOT NULL);
    CREATE TABLE kept (a text NOT NULL UNIQUE);
    INSERT INTO fixed VALUES ('b', 'a'), ('c', 'b');
    INSERT INTO flag VALUES ('c'); INSERT INTO known VALUES ('c'); INSERT INTO kept VALUES ('c') $$,
    'x text NOT NULL, y text NOT NULL');
UPDATE pg_class SET reltuples = 20000, relpages = 2000 WHERE relnamespace = 'scenario'::regnamespace;
SELECT count(mdbp_add_transition('work', n::text, from_place, to_place, condition, write)) FROM (VALUES
    (0, 'start', 'open', $$ 'c' IN (SELECT a FROM pair WHERE b = input.x) $$, $$ INSERT INTO pair VALUES (input.y, 'b') $$),
    (1, 'open', 'end', 'input.y = input.x',
     $$ INSERT INTO kept SELECT a FROM known WHERE EXISTS (SELECT FROM kept WHERE a = input.y);
        INSERT INTO pair SELECT input.x, input.y WHERE NOT EXISTS (SELECT FROM pair WHERE a = input.x AND b = input.y) $$),
    (3, 'open', 'end', 'EXISTS (SELECT FROM known) AND NOT EXISTS (SELECT FROM known WHERE a = input.y)',
     'INSERT INTO known SELECT input.y WHERE NOT EXISTS (SELECT FROM known WHERE a = input.y)'),
    (4, 'open', 'open', 'EXISTS (SELECT FROM fixed WHERE a = input.x AND b = input.y)',
     $$ INSERT INTO pair SELECT input.y, 'c' WHERE NOT EXISTS (SELECT FROM pair WHERE a = input.y AND b = 'c') $$),
    (5, 'open', 'done', 'input.x = input.x OR EXISTS (SELECT FROM flag WHERE a = input.x)',
     'INSERT INTO known SELECT p.a FROM pair p, pair q WHERE p.a = input.x AND q.b = p.b AND input.x = input.y'),
    (6, 'start', 'open', 'EXISTS (SELECT FROM known WHERE a = input.y)', NULL)
) AS t (n, from_place, to_place, condition, write);
SELECT is(mdbp_settles_at($$ SELECT DISTINCT p.b FROM pair p, known k, known l
                             WHERE p.a = p.b AND k.a = 'a' AND l.a = p.a $$), 'infinity',
          'new instances always matter');

-- A counter that stays even has no last state, so only the limit on effort ends the search.
CALL scenario($$ CREATE TABLE counter (id int PRIMARY KEY, n int NOT NULL);
                 INSERT INTO counter SELECT i, 0 FROM generate_series(1, 12000) i; ANALYZE counter $$, 'n int');
SELECT mdbp_allow_change('count', 'counter', 'UPDATE', 'old.id = 1 AND new.n = old.n + 2');
SET LOCAL mdbp.skip_rungs = 'row envelope, full envelope';
SET LOCAL mdbp.max_effort = 1;
SET LOCAL mdbp.max_replay_steps = 1000000;
SELECT matches(verdict('SELECT count(*) FROM counter WHERE n % 2 = 1'), '^undecided: .*mdbp.max_effort',
               'the reason names the limit');

SELECT * FROM finish();
ROLLBACK;
