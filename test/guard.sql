-- mdbp_guard_trigger, in each of the ways that it can be attached.
BEGIN;
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SELECT no_plan();

CREATE TABLE app (id int, place text, started_at date, form json, twice int GENERATED ALWAYS AS (id * 2) STORED);
CREATE TABLE ended (LIKE app);
CREATE TABLE written (v int);
CREATE TABLE fixed (v int);
CREATE TABLE log (v int) PARTITION BY LIST (v);
CREATE TABLE log_1 PARTITION OF log DEFAULT;
CREATE TABLE job (id int, place text, started_at date, v int) PARTITION BY LIST (place);
CREATE TABLE job_open PARTITION OF job FOR VALUES IN ('start');
CREATE TABLE job_done (v int, started_at date, place text, id int);
ALTER TABLE job ATTACH PARTITION job_done DEFAULT;
CREATE TABLE ticket (no int, status int, opened date, note text);
CREATE VIEW ticket_case AS SELECT no AS id, status::text AS place, opened AS started_at FROM ticket;

INSERT INTO app VALUES (1, 'start', '2026-01-01', '{}');
INSERT INTO written VALUES (1);
INSERT INTO fixed VALUES (1);
INSERT INTO log VALUES (1);
INSERT INTO job VALUES (1, 'start', '2026-01-01', 1), (2, 'start', '2026-01-01', 2);
INSERT INTO ticket VALUES (1, 0, '2026-01-01', '');

SELECT mdbp_create_process('open', 'app'), mdbp_create_process('closed', 'ended', closed => true),
       mdbp_create_process('job', 'job', closed => true), mdbp_create_process('ticket', 'ticket_case', '0');
SELECT mdbp_add_transition('open', 't', 'start', 'end',
                           write => 'INSERT INTO written VALUES (input.id); INSERT INTO log VALUES (1)');

-- The guard's complaint about a statement, or NULL. The statement is undone either way.
CREATE FUNCTION complaint(statement text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    detail text;
BEGIN
    EXECUTE statement;
    RAISE no_data_found;
EXCEPTION
    WHEN no_data_found THEN RETURN NULL;
    WHEN integrity_constraint_violation THEN
        GET STACKED DIAGNOSTICS detail = PG_EXCEPTION_DETAIL;
        RETURN detail;
END $$;

CREATE PROCEDURE attach(timing text, level text, mode text) LANGUAGE plpgsql AS $$
DECLARE
    name text;
BEGIN
    FOREACH name IN ARRAY '{app,ended,written,fixed,log,job,ticket}'::text[] LOOP
        EXECUTE format('DROP TRIGGER IF EXISTS guard ON %1$s;
            CREATE TRIGGER guard %2$s INSERT OR UPDATE OR DELETE ON %1$s
                FOR EACH %3$s EXECUTE FUNCTION mdbp_guard_trigger(%4$s);
            CREATE OR REPLACE TRIGGER guard_truncate %2$s TRUNCATE ON %1$s
                EXECUTE FUNCTION mdbp_guard_trigger(%4$s)', name, timing, level, mode);
    END LOOP;
END $$;

CREATE TABLE cases (statement text, expected text);
INSERT INTO cases VALUES
    ('INSERT INTO written VALUES (2)', NULL),
    ('UPDATE written SET v = 2', 'never to change'),
    ('DELETE FROM written', 'never to be removed'),
    ('TRUNCATE written', 'never to be removed'),
    ('INSERT INTO fixed VALUES (2)', 'assumed fixed'),
    ('MERGE INTO fixed USING written ON true WHEN MATCHED THEN DELETE', 'never to be removed'),
    ('INSERT INTO log VALUES (2)', NULL),
    ('DELETE FROM log', 'never to be removed'),
    ($$INSERT INTO app VALUES (2, 'start')$$, NULL),
    ($$UPDATE app SET place = 'end'$$, NULL),
    ($$UPDATE app SET place = 'end', form = '[]'$$, 'not column "form"'),
    ('UPDATE app SET started_at = NULL', 'not column "started_at"'),
    ('UPDATE app SET id = 5', 'not column "id"'),
    ('DELETE FROM app', 'process "open" are assumed never to be removed'),
    ($$INSERT INTO ended VALUES (2, 'start')$$, 'Process "closed" is closed'),
    ($$UPDATE job SET place = 'end'$$, NULL),
    ($$UPDATE job SET place = 'end', v = 9 WHERE id = 2$$, 'Only the place'),
    ($$UPDATE job SET place = 'end'; INSERT INTO job VALUES (3, 'start')$$, 'Process "job" is closed'),
    ($$UPDATE job SET place = 'start'; DELETE FROM job$$, 'never to be removed'),
    ('INSERT INTO ticket VALUES (2, 0)', NULL),
    ($$UPDATE ticket SET status = 1, note = 'not in the view'$$, NULL),
    ('UPDATE ticket SET opened = NULL', 'not column "opened"'),
    ('DELETE FROM ticket', 'never to be removed');

CREATE FUNCTION try_cases(timing text, level text) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    CALL attach(timing, level, '''error''');
    RETURN QUERY SELECT alike(coalesce(complaint(statement), 'allowed'), coalesce('%' || expected || '%', 'allowed'),
                              format('%s %s: %s', timing, level, statement)) FROM cases;
END $$;

SET LOCAL client_min_messages = error;
SELECT try_cases(timing, level) FROM unnest('{BEFORE,AFTER}'::text[]) timing, unnest('{STATEMENT,ROW}'::text[]) level;

CALL attach('BEFORE', 'ROW', '''error''');
SELECT is(complaint($$UPDATE app SET place = 'end', id = id, form = form$$), NULL, 'a row trigger compares values');
SELECT is(complaint('INSERT INTO log_1 VALUES (2)'), NULL, 'a partition of a written table is written');

SELECT mdbp_create_process('appeal', 'app', start_place => 'appealed', closed => true);
SELECT is(complaint($$INSERT INTO app VALUES (2, 'start')$$), NULL, 'the open process of a shared table can start');
SELECT alike(complaint($$INSERT INTO app VALUES (2, 'appealed')$$), '%"appeal" is closed%', 'the closed one cannot');
SELECT mdbp_set_closed('appeal', false);
SELECT is(complaint($$INSERT INTO app VALUES (2, 'appealed')$$), NULL, 'the guard follows the model');

-- A broken model does not stop the application.
DROP TABLE ended;
ALTER TABLE log RENAME TO journal;
INSERT INTO mdbp_transition VALUES ('closed', 'bad', 'a', 'b', NULL, 'INSERT INTO', 1, '{}');
SELECT is(complaint('INSERT INTO written VALUES (2)'), NULL, 'faults elsewhere in the model are passed over');
ALTER TABLE journal RENAME TO log;
CREATE TABLE ended ();

CREATE ROLE regress_mdbp_clerk;
GRANT INSERT ON written, fixed TO regress_mdbp_clerk;
REVOKE SELECT ON mdbp_process, mdbp_transition FROM PUBLIC;
SET LOCAL ROLE regress_mdbp_clerk;
SELECT is(complaint('INSERT INTO written VALUES (2)'), NULL, 'the guard needs no privilege');
SELECT alike(complaint('INSERT INTO fixed VALUES (2)'), '%assumed fixed%', 'and still guards');
RESET ROLE;

CALL attach('BEFORE', 'ROW', '');
INSERT INTO fixed VALUES (2), (3), (4);
UPDATE fixed SET v = v * 10;
DELETE FROM fixed WHERE v = 20;
SELECT bag_eq('TABLE fixed', ARRAY[10, 30, 40], 'a warning loses no change');

CALL attach('AFTER', 'ROW', '''loud''');
SELECT throws_ok('INSERT INTO written VALUES (2)', '22023', NULL, 'an unknown mode is refused');
CREATE TRIGGER guard INSTEAD OF DELETE ON ticket_case FOR EACH ROW EXECUTE FUNCTION mdbp_guard_trigger();
SELECT throws_ok('DELETE FROM ticket_case', '39P01', NULL, 'INSTEAD OF would swallow the change');
SELECT throws_ok('SELECT mdbp_guard_trigger()', '39P01', NULL, 'it is only a trigger');

SELECT * FROM finish();
ROLLBACK;
