-- What later versions of PostgreSQL add to tables and queries.
BEGIN;
\ir include/verdicts.sql
SELECT current_setting('server_version_num')::int >= 160000 AS has_16,
       current_setting('server_version_num')::int >= 170000 AS has_17,
       current_setting('server_version_num')::int >= 180000 AS has_18 \gset

\if :has_16
CALL scenario($$
    CREATE TABLE line (qty int, total int GENERATED ALWAYS AS (qty * 2) STORED) PARTITION BY LIST (qty);
    CREATE TABLE rest PARTITION OF line (total GENERATED ALWAYS AS (qty * 3) STORED) DEFAULT
$$, 'qty int', '(1)');
CALL only_step('INSERT INTO line (qty) VALUES (input.qty)');
SELECT not_proved('SELECT * FROM line WHERE total = 3');
SELECT stable('SELECT * FROM line WHERE qty = 2');
SELECT throws_ok($$ CALL only_step(NULL, 'system_user IS NULL') $$, '42P17', NULL, 'a rule cannot read the session');

CALL scenario('CREATE TABLE line (qty int)', 'qty int', '(1)');
CALL only_step('INSERT INTO line VALUES (input.qty)', 'input.qty::text IS JSON');
SELECT unstable('SELECT JSON_ARRAY(SELECT qty FROM line)', 'SELECT JSON_ARRAYAGG(qty), any_value(qty) FROM line');
\else
SELECT skip('needs PostgreSQL 16');
\endif

\if :has_17
SELECT unstable($$ SELECT n FROM JSON_TABLE((SELECT jsonb_agg(qty) FROM line), '$[*]' COLUMNS (n int PATH '$')) j $$);
SELECT matches(verdict($$ WITH m AS (MERGE INTO line USING job ON false WHEN NOT MATCHED THEN INSERT VALUES (1)
                                     RETURNING 1) TABLE m $$), '^error 0A000', 'MERGE is refused in WITH');
\endif

\if :has_18
-- Virtual generated columns
CALL scenario('CREATE TABLE line (qty int, total int GENERATED ALWAYS AS (qty * 2) VIRTUAL NOT NULL CHECK (total < 5))',
              'qty int, next int GENERATED ALWAYS AS (qty + 1) VIRTUAL', '(1), (2)');
CALL only_step('INSERT INTO line (qty) VALUES (input.next)');
SELECT unstable('SELECT * FROM line WHERE total = 4', 'SELECT max(total) FROM line');
SELECT stable('SELECT * FROM line WHERE total = 2', 'SELECT * FROM line WHERE qty = 3');
INSERT INTO line (qty) VALUES (2);
SELECT is(verdict('TABLE line'), 'stable', 'the row is there already');

-- Constraints that do not hold for every row
CALL scenario($$
    CREATE TABLE line (qty int CHECK (qty < 0) NOT ENFORCED);
    CREATE TABLE stock (qty int);
    INSERT INTO stock VALUES (NULL);
    ALTER TABLE stock ADD NOT NULL qty NOT VALID
$$, 'qty int', '(NULL::int)');
ALTER TABLE job ADD NOT NULL qty NOT VALID;
CALL only_step('INSERT INTO line VALUES (1)');
SELECT unstable('TABLE line', 'SELECT * FROM line, stock WHERE stock.qty IS NULL');
CALL only_step('INSERT INTO line VALUES (1)', 'EXISTS (SELECT FROM stock WHERE qty IS NULL)');
SELECT is(verdict('TABLE line'), 'unstable', 'a condition finds an old NULL');
CALL only_step('INSERT INTO line VALUES (1)', 'input.qty IS NULL');
SELECT is(verdict('TABLE line'), 'unstable', 'an input is an old NULL');
CALL only_step('INSERT INTO stock VALUES (input.qty)');
SELECT is(verdict('TABLE stock'), 'stable', 'a new NULL is refused');

-- Temporal keys
CALL scenario($$
    CREATE TABLE booking (room int4range, days int4range, PRIMARY KEY (room, days WITHOUT OVERLAPS));
    INSERT INTO booking VALUES ('[1,2)', '[1,10)')
$$, 'days int4range', $$ (int4range '[5,20)') $$);
CALL only_step($$ INSERT INTO booking VALUES ('[1,2)', input.days) $$);
SELECT is(verdict('TABLE booking'), 'stable', 'a period that overlaps');
UPDATE job SET days = '[10,20)';
SELECT is(verdict('TABLE booking'), 'unstable', 'a period that follows');
\endif

SELECT * FROM finish();
ROLLBACK;
