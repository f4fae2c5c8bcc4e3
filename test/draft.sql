-- mdbp_draft_process, and who may draft. Drafts of change rules need commits; see test/ops.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

CREATE TABLE ticket (id int PRIMARY KEY, place text);
CREATE TABLE history (ticket int, status text, at int);
INSERT INTO history
SELECT t, status, at FROM generate_series(1, 30) t, unnest('{new,active,active,closed}'::text[]) WITH ORDINALITY s (status, at);
INSERT INTO history VALUES (1, 'active', 5), (1, 'closed', 5), (31, E'it''s\nodd', 1), (31, 'closed', 2), (32, NULL, 1);
SELECT mdbp_create_process('ticket', 'ticket', 'new', time_column => NULL);

CREATE VIEW draft AS
    SELECT string_agg(line, E'\n') AS script FROM mdbp_draft_process('ticket', 'TABLE history; -- all of it') line;
CREATE PROCEDURE run(script text) LANGUAGE plpgsql AS $$ BEGIN EXECUTE script; END $$;
CREATE TABLE first AS TABLE draft;

SELECT is((SELECT count(*) FROM mdbp_transition), 0::bigint, 'a draft changes nothing');
SELECT matches(script, E'Seen 31 times.\n[^\n]*''active'', ''closed''', 'steps are counted') FROM first;
SELECT matches(script, E'Seen once. RARE[^\n]*31 instances end[^\n]*\n[^\n]*''closed'', ''active''', 'a reopening is flagged')
FROM first;
SELECT is(regexp_count(script, 'RARE'), 1, 'and nothing else') FROM first;

SELECT script FROM first \gset
CALL run(:'script');
SELECT bag_eq('SELECT from_place, to_place FROM mdbp_transition',
              $$VALUES ('new', 'active'), ('active', 'closed'), ('closed', 'active'),
                       (E'it''s\nodd', 'closed'), ('new', E'it''s\nodd')$$,
              'repeats are no steps, and a new instance can get wherever one began');
SELECT doesnt_match(script, 'mdbp_add_transition', 'a second draft has nothing to add') FROM draft;

SELECT throws_ok($$SELECT mdbp_draft_process('none', 'TABLE history')$$, '42704', NULL, 'an unknown process');
SELECT throws_ok($$SELECT mdbp_draft_process('ticket', 'TABLE ticket')$$, '42804', NULL, 'two columns');
SELECT throws_ok($$SELECT mdbp_draft_process('ticket', 'SELECT ticket, at, status FROM history')$$, '42804', NULL,
                 'columns in the wrong order');
SELECT throws_ok($$SELECT mdbp_draft_process('ticket', 'DELETE FROM history RETURNING *')$$, '0A000', NULL, 'no query');

CREATE ROLE regress_mdbp_reader;
SET LOCAL ROLE regress_mdbp_reader;
SELECT throws_ok($$SELECT mdbp_draft_process('ticket', 'TABLE history')$$, '42501', NULL, 'the history is read as the caller');
SELECT throws_ok('SELECT mdbp_draft()', '42501', NULL, 'recorded statuses are not for everyone');
SELECT isnt_empty('SELECT mdbp_dump()', 'the model is');
RESET ROLE;

SELECT * FROM finish();
ROLLBACK;
