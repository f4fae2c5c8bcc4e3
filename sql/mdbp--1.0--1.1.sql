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

-- Conditions run as whoever checks, so default privileges must not hand out the right to write them.
DO $$
DECLARE
    role_name text;
BEGIN
    FOR role_name IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_catalog.pg_class c, pg_catalog.aclexplode(c.relacl) a
        WHERE c.oid = 'mdbp_change'::regclass::oid AND a.grantee <> c.relowner
    LOOP
        EXECUTE 'REVOKE ALL ON mdbp_change FROM ' || role_name;
    END LOOP;
END
$$;
GRANT SELECT ON mdbp_change TO PUBLIC;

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
