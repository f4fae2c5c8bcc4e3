-- Models on which a shortcut gives a wrong verdict, bound, time or mark.
BEGIN;
\ir include/verdicts.sql

CREATE FUNCTION public.bounds(query text) RETURNS int8range LANGUAGE sql AS $$
    SELECT int8range(at_least, at_most, '[]') FROM mdbp_row_bounds(query, as_of => '2026-03-10') $$;

SELECT matches(verdict('TABLE pg_am'), '^undecided: The model is empty', 'an empty model proves nothing');
SELECT stable('SELECT 1');

-- A key that includes a computed default makes one write skip another.
CALL scenario('CREATE TABLE badge (who text, door text, year int DEFAULT extract(year FROM now()), UNIQUE (who, year));
               CREATE TABLE complaint (who text)', 'who text, door text', $$ ('a', 'front'), ('a', 'back') $$);
CALL transition('start', 'asked', 'INSERT INTO badge (who, door) VALUES (input.who, input.door)');
CALL transition('asked', 'end', 'INSERT INTO complaint VALUES (input.who)', 'NOT EXISTS (SELECT FROM badge WHERE door = input.door)');
SELECT not_proved('TABLE complaint');

-- Equal numbers that print differently.
CALL scenario('CREATE TABLE rate (r numeric); INSERT INTO rate VALUES (3)', 'r numeric', '(3.0)');
CALL only_step('INSERT INTO rate VALUES (input.r)');
SELECT not_proved('SELECT min(r)::text FROM rate', $$ SELECT max(r) || '%' FROM rate $$);

-- Outer joins whose columns are not shown, however many.
CALL scenario('CREATE TABLE a (k int PRIMARY KEY); INSERT INTO a VALUES (1); CREATE TABLE b (k int PRIMARY KEY);
               CREATE TABLE flag (k int PRIMARY KEY)', 'k int', '(1)');
CALL only_step('INSERT INTO flag VALUES (input.k)');
SELECT not_refuted(format('SELECT k FROM (SELECT k, f.k IS NULL AS x FROM a %s LEFT JOIN flag f USING (k)) s',
                          (SELECT string_agg(format('LEFT JOIN b b%s USING (k)', i), ' ') FROM generate_series(1, n) i)))
FROM generate_series(2, 5) n;

-- A row moves between the branches of a UNION ALL that has a constant row too.
SELECT not_refuted('SELECT 0 UNION ALL TABLE flag UNION ALL SELECT k FROM a WHERE k NOT IN (TABLE flag)');

-- What a step does besides its writes.
CREATE FUNCTION logged() RETURNS boolean LANGUAGE plpgsql AS $$ BEGIN INSERT INTO b VALUES (1); RETURN true; END $$;
ALTER TABLE flag ENABLE ROW LEVEL SECURITY;
CREATE POLICY audit ON flag WITH CHECK ((SELECT logged()));
SELECT matches(verdict('TABLE b'), '^undecided: A step fires policy "audit"', 'a policy that writes');
SELECT is(mdbp_settles_at('TABLE flag', '2026-03-10'), 'infinity', 'nor is a time known, though a witness is');
DROP POLICY audit ON flag;
SELECT stable('TABLE b');
CALL only_step($$ DELETE FROM mdbp_transition WHERE process = 'work' $$);
SELECT matches(verdict('TABLE b'), '^undecided: .* mdbp_transition', 'a write into the model');

CALL scenario($$ CREATE DOMAIN past AS date CHECK (VALUE <= current_date);
                 CREATE TABLE visit (k int, day past DEFAULT '2999-01-01') $$, 'k int', '(1)');
CALL only_step('INSERT INTO visit (k) VALUES (input.k)');
SELECT not_proved('SELECT k FROM visit');

-- A step that always fails, on a table that the report does not read, changes no row.
CALL scenario($$ CREATE TABLE stock (item text, n int); INSERT INTO stock VALUES ('nail', 9);
                 CREATE TABLE picked (n int CHECK (n < 5)) $$, 'item text, n int', $$ ('nail', 7) $$);
CALL only_step('INSERT INTO stock VALUES (input.item, input.n); INSERT INTO picked VALUES (input.n)');
SELECT results_eq($$ SELECT stable FROM mdbp_annotate('SELECT item, sum(n) FROM stock GROUP BY 1') $$,
                  'VALUES (true)', 'the mark agrees with the verdict');

-- Bounds hold for every execution.
CALL scenario('CREATE TABLE ping (id serial, k int); CREATE TABLE parent (k int); CREATE TABLE child (n int) INHERITS (parent)',
              'k int, n int', '(1, 1), (1, 2), (1, 3), (1, 4), (1, 5), (1, 6), (1, 7)');
CALL only_step('INSERT INTO ping (k) VALUES (0); INSERT INTO child VALUES (input.k, input.n)');
SELECT ok(bounds('TABLE ping') @> '[0,7]', 'instances that write alike each count');
SELECT ok(bounds('TABLE parent') @> '[0,7]', 'rows that differ only in a child''s column each count');

CALL scenario('CREATE TABLE seen (k bigint PRIMARY KEY); INSERT INTO seen VALUES (1);
               CREATE TABLE known (k int); INSERT INTO known VALUES (1), (2), (3)', 'k int NOT NULL');
CALL only_step('INSERT INTO seen VALUES (input.k)');
SELECT ok(upper_inf(bounds('SELECT k, count(*) FROM seen GROUP BY ROLLUP (k)')), 'a total row does not bound the groups');
SELECT ok(upper_inf(bounds('SELECT DISTINCT k FROM seen')), 'a widened input has many values');
SELECT ok(bounds('SELECT k FROM known WHERE k NOT IN (TABLE seen) UNION ALL SELECT 0') @> '[1,3]', 'a constant row hides no loss');
SELECT ok(bounds('SELECT (SELECT count(*) FROM seen s WHERE s.k = n.k), count(*) FROM known n GROUP BY 1') @> '[1,2]',
          'the groups of a histogram can merge');
SELECT results_eq($$ SELECT answer, open_columns FROM mdbp_new_answers('SELECT DISTINCT k FROM seen') $$,
                  $$ VALUES ('{}'::jsonb, '{k}'::text[]) $$, 'a widened input is an open column');

-- A running instance gives an answer that no new one can.
CALL scenario('CREATE TABLE grant_made (n int)', 'n int NOT NULL');
INSERT INTO job VALUES (1, 'vetted', '2026-03-01', 900);
CALL transition('start', 'vetted', condition => 'input.n < 50');
CALL transition('vetted', 'end', 'INSERT INTO grant_made VALUES (input.n)');
SELECT bag_has($$ SELECT answer FROM mdbp_new_answers('TABLE grant_made') $$, $$ VALUES ('{"n": 900}'::jsonb) $$,
               'an open answer does not hide it');

-- A late instance may alter a row that an early one adds.
CALL scenario('CREATE TABLE post (k int PRIMARY KEY); CREATE TABLE vote (k int, n int)', 'k int NOT NULL, n int NOT NULL');
CALL transition('start', 'posted', 'INSERT INTO post VALUES (input.k)', $$ input.started_at < '2026-04-01' $$);
CALL transition('start', 'voted', 'INSERT INTO vote VALUES (input.k, input.n)', $$ input.started_at < '2026-06-01' $$);
SELECT is(mdbp_settles_at('SELECT k, (SELECT sum(n) FROM vote v WHERE v.k = p.k) FROM post p', '2026-03-10'), '2026-06-01',
          'a subquery settles last');
INSERT INTO job VALUES (1, 'start', '2026-03-01', 1, 1);
SELECT is(mdbp_settles_at($$ SELECT EXISTS (SELECT FROM job WHERE place = 'start') $$, '2026-03-10'), 'infinity',
          'an early instance does not hide the late ones');

-- A view has no NOT NULL of its own, but a new instance is a row of the table beneath.
CALL scenario('CREATE TABLE blank (k int)', 'k int NOT NULL');
SELECT mdbp_drop_process('work') \g /dev/null
CREATE VIEW small_job AS SELECT * FROM job WHERE id < 100;
SELECT mdbp_create_process('work', 'small_job') \g /dev/null
CALL only_step('INSERT INTO blank VALUES (input.k)');
SELECT not_refuted('SELECT FROM blank WHERE k IS NULL');

-- The reason names a step of the witness.
CALL scenario('', 'n int', '(1)');
UPDATE job SET place = 'shipped';
CALL transition('start', 'packed');
CALL transition('packed', 'shipped');
CALL transition('shipped', 'packed');
CALL transition('packed', 'void');
CALL transition('void', 'start');
SELECT matches((SELECT reason FROM mdbp_check($$ SELECT n FROM job WHERE place IN ('packed', 'shipped') $$)),
               '"packed to void"', 'the reason names the step that changes the result');

-- A long net fits in the memory budget, also in a build with assertions.
SET LOCAL mdbp.max_memory = '512MB';
CALL scenario('CREATE TABLE done (n int)', 'n int NOT NULL', '(1)');
SELECT count(mdbp_add_transition('work', 't' || i, CASE i WHEN 1 THEN 'start' ELSE 'p' || i END, 'p' || i + 1, 'input.n > -' || i,
                                 CASE i WHEN 1500 THEN 'INSERT INTO done VALUES (input.n)' END))
FROM generate_series(1, 1500) i \g /dev/null
SELECT stable('SELECT * FROM done WHERE n = 2');
SELECT unstable('TABLE done');

SELECT * FROM finish();
ROLLBACK;
