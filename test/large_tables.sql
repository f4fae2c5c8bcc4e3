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
