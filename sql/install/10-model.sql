
-- The model. A dump must restore in any order, so relations are named in text and no foreign key
-- joins the two tables.

CREATE TABLE @extschema@.mdbp_process (
    process      text PRIMARY KEY,
    instances    text NOT NULL,
    start_place  text NOT NULL,
    closed       boolean NOT NULL,
    id_column    text NOT NULL,
    place_column text NOT NULL,
    time_column  text NOT NULL
);
COMMENT ON TABLE @extschema@.mdbp_process IS 'the modelled processes; see mdbp_create_process';

CREATE TABLE @extschema@.mdbp_transition (
    process    text NOT NULL,
    transition text NOT NULL,
    from_place text NOT NULL,
    to_place   text NOT NULL,
    condition  text,
    write      text,
    ordinal    integer NOT NULL CHECK (ordinal > 0),
    signature  text[] NOT NULL CHECK (pg_catalog.array_position(signature, NULL) IS NULL),
    PRIMARY KEY (process, transition),
    UNIQUE (process, ordinal)
);
COMMENT ON TABLE @extschema@.mdbp_transition IS 'the steps of each process; see mdbp_add_transition';
COMMENT ON COLUMN @extschema@.mdbp_transition.ordinal IS 'the order of definition within the process';
COMMENT ON COLUMN @extschema@.mdbp_transition.signature IS
    'the columns that the condition and write name, with the types that they had when defined';

SELECT pg_catalog.pg_extension_config_dump('mdbp_process', '');
SELECT pg_catalog.pg_extension_config_dump('mdbp_transition', '');

-- Rules run as whoever checks, so default privileges must not hand out the right to write them.
DO $$
DECLARE
    role_name text;
BEGIN
    FOR role_name IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
        FROM pg_catalog.pg_class c, pg_catalog.aclexplode(c.relacl) a
        WHERE c.oid = 'mdbp_process'::regclass::oid AND a.grantee <> c.relowner
    LOOP
        EXECUTE 'REVOKE ALL ON mdbp_process, mdbp_transition FROM ' || role_name;
    END LOOP;
END
$$;
GRANT SELECT ON @extschema@.mdbp_process, @extschema@.mdbp_transition TO PUBLIC;

CREATE FUNCTION @extschema@.mdbp_create_process(
    process text, instances regclass, start_place text DEFAULT 'start', closed boolean DEFAULT false,
    id_column name DEFAULT 'id', place_column name DEFAULT 'place', time_column name DEFAULT 'started_at')
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_create_process IS
    'declare a process whose instances are the rows of a table or view';

CREATE FUNCTION @extschema@.mdbp_add_transition(
    process text, transition text, from_place text, to_place text,
    condition text DEFAULT NULL, write text DEFAULT NULL)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_add_transition IS
    'add a step to a process, with the SQL condition that enables it and the INSERTs that it runs';

CREATE FUNCTION @extschema@.mdbp_set_closed(process text, closed boolean)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_set_closed IS
    'say whether a process has stopped taking new instances';

CREATE FUNCTION @extschema@.mdbp_drop_transition(process text, transition text)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_drop_transition IS 'remove a step from a process';

CREATE FUNCTION @extschema@.mdbp_drop_process(process text, if_exists boolean DEFAULT false)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_drop_process IS
    'remove a process and its transitions from the model, leaving its tables alone';

-- Stored rules call these in place of conversions that follow the session's settings.

CREATE FUNCTION @extschema@.mdbp_pinned_text(value anyelement, time_zone text, date_style text)
RETURNS text LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_pinned_text IS
    'used by stored rules: a value as text under the given TimeZone and DateStyle';

CREATE FUNCTION @extschema@.mdbp_pinned_json(value anyelement, time_zone text, date_style text)
RETURNS json LANGUAGE c IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_pinned_json IS
    'used by stored rules: a value as JSON under the given TimeZone and DateStyle';

CREATE FUNCTION @extschema@.mdbp_pinned_value(value text, time_zone text, date_style text, sample anyelement)
RETURNS anyelement LANGUAGE c IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_pinned_value IS
    'used by stored rules: text read as the type of sample under the given TimeZone and DateStyle';
