\echo Use "ALTER EXTENSION mdbp UPDATE TO '1.1'" to load this file. \quit

-- Start times are optional, and those without a zone of their own are read in a stored one.

ALTER TABLE mdbp_process ALTER time_column DROP NOT NULL, ADD time_zone text;
COMMENT ON COLUMN mdbp_process.time_zone IS
    'the zone of a timestamp or date start time; if NULL, that of the session that checks';

COMMENT ON FUNCTION mdbp_add_transition IS
    'add a step to a process, with the SQL condition that enables it and the statements that it runs';

-- Change rules. As in the other catalog tables, a relation is named in text.

CREATE TABLE mdbp_change (
    name      text PRIMARY KEY,
    relation  text NOT NULL,
    command   text NOT NULL CHECK (command IN ('INSERT', 'UPDATE', 'DELETE')),
    condition text,
    columns   text[] CHECK (pg_catalog.array_position(columns, NULL) IS NULL),
    signature text[] NOT NULL CHECK (pg_catalog.array_position(signature, NULL) IS NULL)
);
COMMENT ON TABLE mdbp_change IS 'what the application may do to each table; see mdbp_allow_change';
COMMENT ON COLUMN mdbp_change.columns IS
    'the columns that take any values; if NULL, all of a new row, or all but the key of an updated one';
COMMENT ON COLUMN mdbp_change.signature IS
    'the columns that the condition names, with the types that they had when defined';

SELECT pg_catalog.pg_extension_config_dump('mdbp_change', '');

CREATE FUNCTION mdbp_allow_change(
    name text, relation regclass, command text, condition text DEFAULT NULL, columns name[] DEFAULT NULL)
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_allow_change IS
    'declare that anyone may INSERT, UPDATE or DELETE a row of a table if a condition on old and new holds';

CREATE FUNCTION mdbp_drop_change(name text, if_exists boolean DEFAULT false)
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_drop_change IS 'remove a change rule from the model';

CREATE FUNCTION mdbp_final_at(query text, as_of timestamptz DEFAULT now())
RETURNS timestamptz
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000;
COMMENT ON FUNCTION mdbp_final_at IS
    'the time from which nothing can change the query''s result';

-- The guard. Each backend caches the model, and learns of a change from these triggers.

CREATE FUNCTION mdbp_guard(mode text DEFAULT 'warn', tables regclass[] DEFAULT NULL)
RETURNS SETOF regclass LANGUAGE C ROWS 10 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_guard IS
    'record, warn of or refuse (''error'') the changes that the model does not allow, or stop (''off''); lists the guarded tables';

CREATE FUNCTION mdbp_model_trigger()
RETURNS trigger LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_model_trigger IS 'internal: tells every guard that the model has changed';

CREATE TRIGGER changed AFTER INSERT OR UPDATE OR DELETE ON mdbp_process
    EXECUTE FUNCTION mdbp_model_trigger();
CREATE TRIGGER changed AFTER INSERT OR UPDATE OR DELETE ON mdbp_transition
    EXECUTE FUNCTION mdbp_model_trigger();
CREATE TRIGGER changed AFTER INSERT OR UPDATE OR DELETE ON mdbp_change
    EXECUTE FUNCTION mdbp_model_trigger();
ALTER TABLE mdbp_process ENABLE ALWAYS TRIGGER changed;
ALTER TABLE mdbp_transition ENABLE ALWAYS TRIGGER changed;
ALTER TABLE mdbp_change ENABLE ALWAYS TRIGGER changed;

-- Drafts and dumps. What record mode counts is not worth WAL, and no part of a dump.

CREATE UNLOGGED TABLE mdbp_observation (
    seen     bigint NOT NULL,
    backend  integer NOT NULL,
    relation regclass NOT NULL,
    command  text NOT NULL,
    shape    text NOT NULL,
    lateness bigint[] NOT NULL
) USING heap;
COMMENT ON TABLE mdbp_observation IS
    'what the guard saw in record mode, for mdbp_draft; TRUNCATE it to start again';

CREATE FUNCTION mdbp_draft()
RETURNS SETOF text LANGUAGE C STABLE ROWS 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_draft IS
    'a script of change rules for what the guard recorded and the model does not allow';

CREATE FUNCTION mdbp_draft_process(process text, history text)
RETURNS SETOF text LANGUAGE C STABLE STRICT ROWS 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_draft_process IS
    'a script of transitions for a process, from a query that gives instance, place and order';

CREATE FUNCTION mdbp_dump()
RETURNS SETOF text LANGUAGE C STABLE ROWS 100 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_dump IS 'a script that defines the whole model again';

-- Conditions run as whoever checks, so default privileges must not hand out the right to write them.
-- Nor must they show the statuses that were recorded.
DO $$
DECLARE
    role_name text;
BEGIN
    FOR role_name IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_catalog.pg_class c, pg_catalog.aclexplode(c.relacl) a
        WHERE c.oid IN ('mdbp_change'::regclass::oid, 'mdbp_observation'::regclass::oid)
          AND a.grantee <> c.relowner
    LOOP
        EXECUTE 'REVOKE ALL ON mdbp_change, mdbp_observation FROM ' || role_name;
    END LOOP;
END
$$;
GRANT SELECT ON mdbp_change TO PUBLIC;
