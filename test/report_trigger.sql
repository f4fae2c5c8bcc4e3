-- mdbp_report_trigger. The wording of its warnings is tested in sql/report_messages.sql.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL client_min_messages = error;
SELECT no_plan();

CREATE TABLE job (id int PRIMARY KEY, place text NOT NULL, started_at timestamptz NOT NULL, n int NOT NULL);
CREATE TABLE done (n int);
INSERT INTO job VALUES (1, 'start', '2026-01-01', 7);
SELECT mdbp_create_process('p', 'job', closed => true);
SELECT mdbp_add_transition('p', 'go', 'start', 'end', write => 'INSERT INTO done VALUES (input.n)');
CREATE FUNCTION opaque() RETURNS int LANGUAGE plpgsql STABLE AS
    $$ DECLARE n int; BEGIN EXECUTE 'SELECT 1' INTO n; RETURN n; END $$;

CREATE TABLE saved (id int, gone int, body varchar, final boolean,
                    derived text GENERATED ALWAYS AS ('TABLE done') STORED);
ALTER TABLE saved DROP gone;

CREATE PROCEDURE use_trigger(timing text, arguments text, scope text DEFAULT 'ROW') LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE format('CREATE OR REPLACE TRIGGER t %s ON saved FOR EACH %s EXECUTE FUNCTION mdbp_report_trigger(%s)',
                   timing, scope, arguments);
END $$;

CALL use_trigger('BEFORE INSERT OR UPDATE', 'body, warn, final');
INSERT INTO saved VALUES (1, 'SELECT * FROM done WHERE n = 1', false), (2, 'TABLE done', true),
                         (3, 'SELECT opaque()', true), (4, NULL, true);
SELECT is(array_agg(final ORDER BY id), '{t,f,NULL,NULL}', 'the verdict replaces what was given') FROM saved;
UPDATE saved SET body = 'TABLE done' WHERE id = 1;
SELECT is(final, false, 'an update is checked') FROM saved WHERE id = 1;

WITH step AS (UPDATE job SET place = 'end' RETURNING id) UPDATE saved SET id = 5 FROM step WHERE saved.id = 2;
SELECT is(final, true, 'the check sees what its own statement has done') FROM saved WHERE id = 5;
UPDATE job SET place = 'start';

SELECT throws_ok(format('INSERT INTO saved VALUES (9, %L)', body), state, NULL, what || ' fails even in warn mode')
FROM (VALUES ('SELEC 1', '42601', 'a syntax error'), ('', '42601', 'empty text'),
             ('TABLE missing', '42P01', 'an unknown table'), ('DELETE FROM done', '0A000', 'a DELETE'),
             ('SELECT random()', '0A000', 'a volatile query')) AS bad (body, state, what);

CALL use_trigger('AFTER INSERT', 'body, ERROR');
SELECT throws_ok($$ INSERT INTO saved VALUES (9, 'TABLE done') $$, '23000',
                 'the result of this report can still change', 'error mode refuses an unstable report');
SELECT throws_ok($$ INSERT INTO saved VALUES (9, 'SELECT opaque()') $$, '23000',
                 'could not decide whether the result of this report can change', 'and an undecided one');
SELECT lives_ok($$ INSERT INTO saved VALUES (9, 'SELECT * FROM done WHERE n = 1'), (10, NULL) $$,
                'but takes a stable one, and none');
CALL use_trigger('AFTER INSERT', 'derived, error');
SELECT throws_ok('INSERT INTO saved VALUES (9)', '23000', NULL, 'an AFTER trigger reads a generated column');
CALL use_trigger('BEFORE INSERT', 'body');
SELECT lives_ok($$ INSERT INTO saved VALUES (9, 'TABLE done') $$, 'the default is to warn');

CREATE FUNCTION misuse(timing text, arguments text, scope text, state text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    CALL use_trigger(timing, arguments, scope);
    RETURN throws_ok('INSERT INTO saved VALUES (9); DELETE FROM saved', state::char(5), NULL,
                     format('%s FOR EACH %s (%s)', timing, scope, arguments));
END $$;
SELECT misuse(timing, arguments, scope, state)
FROM (VALUES ('BEFORE INSERT', '', 'ROW', '22023'),
             ('BEFORE INSERT', 'body, loud', 'ROW', '22023'),
             ('BEFORE INSERT', 'body, warn, final, more', 'ROW', '22023'),
             ('BEFORE INSERT', 'missing', 'ROW', '42703'),
             ('BEFORE INSERT', 'ctid', 'ROW', '42703'),
             ('BEFORE INSERT', 'body, warn, missing', 'ROW', '42703'),
             ('BEFORE INSERT', 'id', 'ROW', '42804'),
             ('BEFORE INSERT', 'body, warn, id', 'ROW', '42804'),
             ('BEFORE INSERT', 'derived', 'ROW', '39P01'),
             ('AFTER INSERT', 'body, warn, final', 'ROW', '39P01'),
             ('BEFORE INSERT', 'body', 'STATEMENT', '39P01'),
             ('BEFORE DELETE', 'body', 'ROW', '39P01')) AS bad (timing, arguments, scope, state);
SELECT throws_ok('SELECT mdbp_report_trigger()', '39P01', NULL, 'a call that is no trigger''s');

-- A process may write to a table of reports.
CALL use_trigger('BEFORE INSERT', 'body, warn, final');
SELECT mdbp_add_transition('p', 'save', 'start', 'end',
    write => $$ INSERT INTO saved (id, body, final) VALUES (input.n, 'SELECT 1', false) $$);
SELECT is(mdbp_stable('SELECT id FROM saved WHERE id = 100'), true, 'the trigger is known to write nothing else');
SELECT isnt(mdbp_stable('SELECT id FROM saved WHERE final'), true, 'but to set the verdict column');

SELECT * FROM finish();
ROLLBACK;
