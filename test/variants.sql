-- The paper's variants: how each is named and decided, recursion, guards and budgets.
BEGIN;
\ir include/verdicts.sql
SET LOCAL mdbp.clingo_path = '';

CREATE FUNCTION public.decided(query text, expected text) RETURNS text LANGUAGE sql AS $$
    SELECT is(concat_ws('; ', coalesce(stable::text, 'NULL'), variant, method), expected,
              query || ': ' || expected)
    FROM mdbp_check(query) $$;
CREATE PROCEDURE public.set_closed(closed boolean) LANGUAGE sql
    AS $$ SELECT mdbp_set_closed('work', closed) $$;
\set tables '''CREATE TABLE a (v int); CREATE TABLE b (v int); CREATE TABLE c (v int); '
\set tables :tables 'CREATE TABLE known AS SELECT 1 AS v'''
\set both '''SELECT v FROM a JOIN b USING (v)'''

-- Rowo: an instance takes one branch, so both rows need a second one, or a way back.
CALL scenario(:tables, 'v int', '(1)');
CALL transition('start', 'left', 'INSERT INTO a VALUES (input.v)', 'input.v IN (TABLE known)');
CALL transition('start', 'right', 'INSERT INTO b VALUES (input.v)',
                'NOT EXISTS (SELECT FROM known WHERE v > input.v)');
SELECT decided(:both, 'true; positive rowo acyclic closed; path compatibility');
SELECT decided('SELECT * FROM a WHERE v = 2', 'true; positive rowo acyclic closed; envelope');
SELECT decided('TABLE a', 'false; positive rowo acyclic closed; witness');
SELECT is(method, 'slice', 'a table that nothing writes needs no encoding')
FROM mdbp_check('TABLE c');
SELECT is(assumed_fixed, '{known}', 'the table that a condition reads is assumed fixed')
FROM mdbp_check('TABLE a');
CALL set_closed(false);
SELECT decided(:both, 'false; positive rowo acyclic open; witness');
CALL set_closed(true);
CALL transition('left', 'start');
SELECT decided(:both, 'false; positive rowo closed; witness');
DELETE FROM job;
SELECT decided('TABLE a', 'true; positive rowo fresh closed; envelope');
CALL set_closed(false);
SELECT decided(:both, 'false; positive rowo fresh open; witness');

-- Positive: a write copies only what is there when it runs, and the instance never returns.
CALL scenario(:tables, 'v int', '(1)');
CALL transition('start', 'copied', 'INSERT INTO b TABLE a');
CALL transition('copied', 'end', 'INSERT INTO a VALUES (input.v)', 'input.v = 1');
SELECT decided('TABLE b', 'true; positive acyclic closed; greedy executions');
INSERT INTO job VALUES (2, 'start', now(), 2);
SELECT unstable('TABLE b');
DELETE FROM job WHERE id = 2;
CALL transition('end', 'start');
SELECT unstable('TABLE b');

-- Positive and open: new instances supply any row of c, but only the old one can write a or b.
CALL scenario(:tables, 'v int', '(1)');
UPDATE job SET place = 'old';
CALL transition('start', 'end', 'INSERT INTO c VALUES (input.v)');
CALL transition('old', 'copied', 'INSERT INTO b TABLE a', 'input.v IN (TABLE c)');
CALL transition('copied', 'end', 'INSERT INTO a TABLE c');
CALL set_closed(false);
SELECT decided('TABLE b', 'true; positive acyclic open; flooded greedy executions');
SELECT unstable('SELECT FROM a x, a y WHERE x.v = 5 AND y.v = 6');

-- Negation, closed: each instance claims its row before it looks at the other's.
CALL scenario(:tables, 'v int', '(1), (2)');
CALL transition('start', 'claimed', 'INSERT INTO a VALUES (input.v)');
CALL transition('claimed', 'alone', 'INSERT INTO b VALUES (input.v)',
                'NOT EXISTS (SELECT FROM a WHERE v <> input.v)');
\set two '''SELECT FROM b x, b y WHERE x.v < y.v'''
SELECT decided(:two, 'true; acyclic closed; reachable configurations');
SELECT unstable('SELECT * FROM b WHERE v = 2');
CALL transition('alone', 'start');
SELECT decided(:two, 'true; closed; reachable configurations');

-- Each budget that runs out names its setting.
CREATE FUNCTION public.runs_out(setting text, query text) RETURNS text LANGUAGE plpgsql
SET mdbp.max_replay_steps = 1 AS $$
DECLARE
    result text;
BEGIN
    PERFORM set_config(setting, '0', true);
    result := verdict(query);
    EXECUTE 'RESET ' || setting;
    RETURN matches(result, '^undecided: .*' || setting, setting || ' is named when it runs out');
END $$;
SELECT runs_out(setting, :two)
FROM unnest('{mdbp.max_rules, mdbp.max_facts, mdbp.max_configurations}'::text[]) AS setting;
SELECT runs_out('mdbp.max_replay_steps', 'SELECT FROM b HAVING count(*) > 1');

-- Negation, open: undecidable, yet proved by the envelope or refuted by a witness where possible.
CALL set_closed(false);
SELECT decided('SELECT * FROM b WHERE v < 0 AND v > 0', 'true; undecidable open; envelope');
SELECT decided('SELECT * FROM b WHERE v = 7', 'false; undecidable open; witness');
SELECT matches(verdict(:two), '^stable|mdbp_set_closed', 'without a proof, closing is suggested');

-- An unrelated process does not make a report undecidable.
CREATE TABLE errand (LIKE job);
DO $$ BEGIN
    PERFORM mdbp_create_process('other', 'errand');
    PERFORM mdbp_add_transition('other', 'note', 'start', 'end',
                                write => 'INSERT INTO c VALUES (input.v)');
END $$;
SELECT decided('TABLE c', 'false; positive rowo fresh acyclic open; witness');

-- "Insert unless it is already there" costs no verdict, however it is spelled.
CREATE FUNCTION public.one_holder_per_seat(write text, condition text) RETURNS SETOF text
LANGUAGE plpgsql AS $body$
BEGIN
    CALL scenario($$ CREATE TABLE taken (seat int NOT NULL, holder text);
                     INSERT INTO taken VALUES (1, 'ann') $$, 'seat int NOT NULL, holder text');
    CALL only_step(write, condition);
    RETURN QUERY SELECT stable(
        'SELECT * FROM taken WHERE seat = 1',
        'SELECT FROM taken x JOIN taken y USING (seat) WHERE x.holder <> y.holder');
    RETURN QUERY SELECT unstable(
        'SELECT * FROM taken WHERE seat = 2',
        'SELECT FROM taken x JOIN taken y USING (holder) WHERE 1 < x.seat AND x.seat < y.seat');
END $body$;
SELECT one_holder_per_seat('INSERT INTO taken VALUES (input.seat, input.holder)', condition)
FROM unnest(ARRAY[
    'NOT EXISTS (SELECT FROM taken WHERE seat = input.seat)',
    'NOT EXISTS (SELECT 1 FROM taken WHERE seat IS NOT DISTINCT FROM input.seat LIMIT 1)',
    '(SELECT count(*) FROM taken WHERE seat = input.seat) = 0',
    '(SELECT count(*) FROM taken WHERE seat = input.seat) < 1',
    'input.seat NOT IN (SELECT seat FROM taken)',
    'input.seat <> ALL (SELECT seat FROM taken)']) AS condition;
SELECT one_holder_per_seat(write, NULL) FROM unnest(ARRAY[
    'INSERT INTO taken SELECT input.seat, input.holder
     WHERE NOT EXISTS (SELECT FROM taken WHERE seat = input.seat)',
    'INSERT INTO taken SELECT input.seat, input.holder
     FROM (SELECT) one LEFT JOIN taken t ON t.seat = input.seat WHERE t.seat IS NULL']) AS write;

-- Recursion along 1 > 2 > ... > 12, apart from 20 > 21
CREATE PROCEDURE public.graph(write text) LANGUAGE plpgsql AS $body$
BEGIN
    CALL scenario($$
        CREATE TABLE edge AS SELECT n AS a, n + 1 AS b FROM generate_series(1, 11) n
                             UNION ALL VALUES (20, 21);
        CREATE TABLE path AS TABLE edge;
        CREATE TABLE even (n int);
        CREATE TABLE odd AS SELECT 1 AS n $$, 'v int');
    CALL set_closed(false);
    CALL only_step(write);
END $body$;
CALL graph('INSERT INTO path SELECT p.a, e.b FROM path p JOIN edge e ON e.a = p.b');
SELECT unstable('SELECT * FROM path WHERE a = 1 AND b = 12');
SELECT stable('SELECT * FROM path WHERE a = 1 AND b = 21', 'SELECT * FROM path WHERE a >= b');
CALL graph('INSERT INTO path SELECT p.a, q.b FROM path p JOIN path q ON q.a = p.b');
SELECT unstable('SELECT * FROM path WHERE a = 1 AND b = 12');
SELECT stable('SELECT * FROM path WHERE a = 1 AND b = 21', 'SELECT * FROM path WHERE a >= b');
CALL graph('INSERT INTO even SELECT b FROM odd JOIN edge ON a = n;
            INSERT INTO odd SELECT b FROM even JOIN edge ON a = n');
SELECT unstable('SELECT * FROM even WHERE n = 12');
SELECT stable('SELECT * FROM odd WHERE n = 12', 'SELECT * FROM odd JOIN even USING (n)');

-- A closed instance with no way back goes round only once.
CALL set_closed(true);
INSERT INTO job VALUES (1, 'start', now(), 1);
SELECT unstable('SELECT * FROM odd WHERE n = 3');
SELECT stable('SELECT * FROM even WHERE n = 4');

SELECT * FROM finish();
ROLLBACK;
