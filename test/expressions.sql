-- Casts, calendar fields and widened types between an input, its column and the query.
BEGIN;
\ir include/verdicts.sql

-- A write's assignment cast holds beneath any cast or syntax of the query's.
CALL scenario('CREATE TABLE visit (day date, fee int, code varchar(3))',
              'seen timestamp, fee numeric, code text', $$ ('2026-02-28 15:00'::timestamp, 2.6, 'ab  ') $$);
CALL only_step('INSERT INTO visit VALUES (input.seen, input.fee, input.code)');
SELECT unstable(
    $$ SELECT count(*) FROM visit WHERE day::timestamp = '2026-02-28' $$,
    $$ SELECT count(*) FROM visit WHERE day::text = '2026-02-28' $$,
    $$ SELECT count(*) FROM visit WHERE extract(epoch FROM day) = 1772236800 $$,
    $$ SELECT count(*) FROM visit WHERE fee::numeric = 3 $$,
    $$ SELECT count(*) FROM visit WHERE fee::text = '3' $$,
    $$ SELECT count(*) FROM visit WHERE length(code) = 3 $$,
    $$ SELECT count(*) FROM visit WHERE CASE code WHEN 'x' THEN false ELSE true END $$);
SELECT stable(
    $$ SELECT count(*) FROM visit WHERE day::timestamp > '2026-02-28' $$,
    $$ SELECT count(*) FROM visit WHERE fee::numeric < 3 $$);

-- The months of two terms overlap for a few days only.
CALL scenario('CREATE TABLE loan (lent date, back date)', 'lent date NOT NULL');
CALL only_step('INSERT INTO loan VALUES (input.lent, input.lent + 2)');
SELECT not_proved(
    $$ SELECT count(*) FROM loan WHERE extract(month FROM lent) = 5 AND extract(month FROM back) = 6 $$,
    $$ SELECT count(*) FROM loan WHERE extract(quarter FROM lent) = 3 AND extract(month FROM back) = 10 $$);
SELECT stable(
    $$ SELECT count(*) FROM loan WHERE extract(month FROM lent) = 5 AND extract(quarter FROM lent) = 3 $$);

-- An input that is written into a wider column.
CALL scenario('CREATE TABLE score (player text, points bigint, bonus numeric)',
              'player text NOT NULL, points int NOT NULL, bonus smallint NOT NULL');
CALL only_step('INSERT INTO score VALUES (input.player, input.points, input.bonus)',
               'input.points BETWEEN 40 AND 60');
SELECT not_proved($$ SELECT sum(points) FROM score WHERE points > 55 AND reverse(player) = 'nna' $$);
CALL only_step('INSERT INTO score VALUES (input.player, input.points, input.bonus)');
SELECT results_eq($$ SELECT answer, open_columns::text FROM mdbp_new_answers('SELECT DISTINCT points, bonus FROM score') $$,
                  $$ VALUES ('{}'::jsonb, '{points,bonus}' COLLATE "default") $$, 'any value of a widened input is a new answer');

-- Two reads of one key are one row, whose columns cannot hold two values.
CALL scenario($$ CREATE TABLE gate (id int PRIMARY KEY, hall int, state text NOT NULL);
                 CREATE TABLE pass (gate int, hall int);
                 INSERT INTO gate VALUES (1, 7, 'open'), (2, 7, 'shut') $$, 'gate int NOT NULL, hall int NOT NULL');
CALL only_step('INSERT INTO pass VALUES (input.gate, input.hall)',
               $$ EXISTS (SELECT FROM gate g WHERE g.id = input.gate AND g.hall = input.hall AND g.state = 'open') $$);
SELECT mdbp_allow_change('rename a hall', 'gate', 'UPDATE', 'old.id < 0', '{hall}');
SELECT stable($$ SELECT count(*) FROM pass JOIN gate g ON g.id = pass.gate WHERE state = 'shut' $$);
SELECT mdbp_drop_change('rename a hall');
SELECT is(count(*), 1::bigint, 'a new instance reads the very row that the query wants absent')
FROM mdbp_explain('SELECT count(*) FROM pass WHERE NOT EXISTS (SELECT FROM gate g WHERE g.hall = pass.hall)') AS line
WHERE line ~ '^instable';
SELECT unstable(
    $$ SELECT count(*) FROM pass JOIN gate g USING (hall) WHERE state = 'shut' $$,
    $$ SELECT count(*) FROM pass WHERE NOT EXISTS (SELECT FROM gate g WHERE g.id = pass.gate AND state = 'shut') $$);

-- The memory budget.
SET LOCAL mdbp.max_memory = '64kB';
SELECT verdicts_match('^undecided.*mdbp.max_memory = 64kB', ARRAY['SELECT count(*) FROM pass']);
RESET mdbp.max_memory;
SELECT unstable('SELECT count(*) FROM pass');

SELECT * FROM finish();
ROLLBACK;
