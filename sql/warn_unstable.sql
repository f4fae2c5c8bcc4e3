-- mdbp.warn_unstable. What needs a driver or a second connection is in test/clients.
\pset format unaligned
\pset tuples_only on
CREATE EXTENSION mdbp;
CREATE TABLE job (id int, place text NOT NULL, started_at date NOT NULL, n int NOT NULL);
CREATE TABLE done (n int);
INSERT INTO job VALUES (1, 'start', '2026-01-01', 7);
SELECT mdbp_create_process('p', 'job', closed => true);
SELECT mdbp_add_transition('p', 'go', 'start', 'end', write => 'INSERT INTO done VALUES (input.n)');
SELECT mdbp_create_view('marked', 'SELECT count(*) FROM done');
CREATE FUNCTION opaque() RETURNS int LANGUAGE plpgsql STABLE AS
    $$ DECLARE n int; BEGIN RAISE NOTICE 'called'; EXECUTE 'SELECT count(*) FROM done' INTO n; RETURN n; END $$;

-- In a new session, with a plan made before the library was loaded.
\connect
SET plan_cache_mode = force_generic_plan;
PREPARE counted (int) AS SELECT count(*) FROM done WHERE n = $1;
EXECUTE counted(7);
SELECT mdbp_warn_unstable();
EXECUTE counted(7);
\set VERBOSITY terse
EXECUTE counted(8);
EXECUTE counted(NULL);

-- One warning each
TABLE done;
SELECT 'first' \; SELECT count(*) FROM done \; SELECT count(*) FROM done WHERE n = 8;
SELECT opaque();
BEGIN;
SELECT 'first' \; DECLARE held CURSOR WITH HOLD FOR SELECT count(*) FROM done;
FETCH held;
COMMIT;
CLOSE held;

-- None
SELECT count(*) FROM done WHERE n = 8;
SELECT count(*) FROM done WHERE random() < 2;
SELECT * FROM done FOR UPDATE;
SELECT mdbp_stable('TABLE done'), count(*) FROM done;
TABLE marked;
SELECT pg_get_userbyid(relowner) = current_user FROM pg_class WHERE relname = 'done';
WITH gone AS (DELETE FROM done RETURNING n) SELECT count(*) FROM gone;
DO $$ BEGIN PERFORM FROM done; EXECUTE 'EXECUTE counted(7)'; EXECUTE 'EXPLAIN ANALYZE TABLE done'; END $$;
CREATE TABLE copied AS EXECUTE counted(7);
EXPLAIN (COSTS OFF) TABLE done;
SELECT 1 / count(*) FROM done;
SET mdbp.warn_unstable = off;
TABLE done;
SET mdbp.warn_unstable = on;

-- A check that fails does not fail the query or its transaction.
\set VERBOSITY default
CREATE ROLE regress_watcher;
GRANT SELECT ON done TO regress_watcher;
BEGIN;
SET LOCAL ROLE regress_watcher;
SELECT count(*) FROM done;
RESET ROLE;
ALTER TABLE job RENAME n TO m;
\set VERBOSITY terse
SELECT count(*) FROM done;
INSERT INTO copied VALUES (1);
ROLLBACK;

-- It keeps no lock, and reads nothing that could fail a serializable transaction.
BEGIN;
TABLE done;
SELECT count(*) FROM pg_locks WHERE relation = 'job'::regclass AND pid = pg_backend_pid();
COMMIT;
BEGIN ISOLATION LEVEL SERIALIZABLE;
TABLE done;
COMMIT;
BEGIN ISOLATION LEVEL SERIALIZABLE READ ONLY DEFERRABLE;
TABLE done;
COMMIT;

-- Without the extension
DROP VIEW marked;
DROP EXTENSION mdbp;
SELECT opaque();

DROP TABLE job, done, copied;
DROP FUNCTION opaque;
DROP ROLE regress_watcher;
