-- Anything but one read-only SELECT is refused with a hint, and is not executed.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

CREATE TABLE item (id int);
INSERT INTO item VALUES (1);
CREATE TABLE note (words text);
SELECT mdbp_allow_change('jot', 'note', 'INSERT');
CREATE VIEW locking AS SELECT id FROM item FOR UPDATE;
CREATE VIEW above_locking AS SELECT (SELECT max(id) FROM locking);
CREATE VIEW hen AS SELECT 1 AS id;
CREATE VIEW egg AS TABLE hen;
CREATE OR REPLACE VIEW hen AS TABLE egg;

CREATE FUNCTION refusal(query text, OUT state text, OUT has_hint boolean) LANGUAGE plpgsql AS $$
DECLARE
    hint text;
BEGIN
    PERFORM mdbp_stable(query);
EXCEPTION WHEN OTHERS THEN
    GET STACKED DIAGNOSTICS state = RETURNED_SQLSTATE, hint = PG_EXCEPTION_HINT;
    has_hint := hint <> '';
END $$;

SELECT is(refusal(query)::text, format('(%s,t)', state), format('refuses %L', left(query, 70)))
FROM (VALUES
    ('', '42601'),
    (' ; -- nothing', '42601'),
    ('SELECT 1; DELETE FROM item', '42601'),
    ('DROP TABLE item', '0A000'),
    ('DELETE FROM item RETURNING id', '0A000'),
    ('EXPLAIN ANALYZE DELETE FROM item', '0A000'),
    ('SELECT id INTO copied FROM item', '0A000'),
    ('SELECT 1 INTO copied UNION SELECT 2', '0A000'),
    ('WITH gone AS (DELETE FROM item RETURNING id) TABLE gone', '0A000'),
    ('WITH unused AS (INSERT INTO item VALUES (2)) VALUES (1)', '0A000'),
    ('TABLE item FOR UPDATE', '0A000'),
    ('SELECT 1 WHERE EXISTS (SELECT FROM (TABLE item FOR KEY SHARE) s)', '0A000'),
    ('WITH locked AS (TABLE item FOR SHARE) SELECT 1', '0A000'),
    ('TABLE locking', '0A000'),
    ('SELECT 1 LIMIT (TABLE above_locking)', '0A000'),
    ('TABLE hen', '42P17'),
    ('SELECT id FROM item WHERE id = $1', '42P02'),
    (rpad('SELECT 1', 1024 * 1024 + 1), '54000')) AS t (query, state);

SELECT results_eq('TABLE item', 'VALUES (1)', 'no refused statement changed a row');
SELECT hasnt_table('copied', 'no refused statement made a table');

SELECT throws_ok($$ SELECT mdbp_stable('SELECT missing FROM item') $$, '42703');
SELECT throws_ok($$ SELECT mdbp_stable('SELECT 1' || repeat(' + 1', 200000)) $$, '54001');

SELECT is(mdbp_stable(query), true, format('accepts %L', left(query, 70)))
FROM unnest(ARRAY['TABLE item', 'VALUES (1)', '/* a */ SELECT id FROM item; -- b', '(SELECT 1);;',
                  $$ SELECT '$1; FOR UPDATE' $$, rpad('SELECT 1', 1024 * 1024)]) AS query;

SELECT * FROM finish();
ROLLBACK;
