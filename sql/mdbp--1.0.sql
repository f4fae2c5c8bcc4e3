\echo Use "CREATE EXTENSION mdbp" to load this file. \quit

-- The model. A dump must restore in any order, so relations are named in text and no foreign key
-- joins the two tables.

CREATE TABLE mdbp_process (
    process      text PRIMARY KEY,
    instances    text NOT NULL,
    start_place  text NOT NULL,
    closed       boolean NOT NULL,
    id_column    text NOT NULL,
    place_column text NOT NULL,
    time_column  text NOT NULL
);
COMMENT ON TABLE mdbp_process IS 'the modelled processes; see mdbp_create_process';

CREATE TABLE mdbp_transition (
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
COMMENT ON TABLE mdbp_transition IS 'the steps of each process; see mdbp_add_transition';
COMMENT ON COLUMN mdbp_transition.ordinal IS 'the order of definition within the process';
COMMENT ON COLUMN mdbp_transition.signature IS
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
GRANT SELECT ON mdbp_process, mdbp_transition TO PUBLIC;

CREATE FUNCTION mdbp_create_process(
    process text, instances regclass, start_place text DEFAULT 'start', closed boolean DEFAULT false,
    id_column name DEFAULT 'id', place_column name DEFAULT 'place', time_column name DEFAULT 'started_at')
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_create_process IS
    'declare a process whose instances are the rows of a table or view';

CREATE FUNCTION mdbp_add_transition(
    process text, transition text, from_place text, to_place text,
    condition text DEFAULT NULL, write text DEFAULT NULL)
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_add_transition IS
    'add a step to a process, with the SQL condition that enables it and the INSERTs that it runs';

CREATE FUNCTION mdbp_set_closed(process text, closed boolean)
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_set_closed IS
    'say whether a process has stopped taking new instances';

CREATE FUNCTION mdbp_drop_transition(process text, transition text)
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_drop_transition IS 'remove a step from a process';

CREATE FUNCTION mdbp_drop_process(process text, if_exists boolean DEFAULT false)
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_drop_process IS
    'remove a process and its transitions from the model, leaving its tables alone';

-- Stored rules call these in place of conversions that follow the session's settings.

CREATE FUNCTION mdbp_pinned_text(value anyelement, time_zone text, date_style text)
RETURNS text LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_pinned_text IS
    'used by stored rules: a value as text under the given TimeZone and DateStyle';

CREATE FUNCTION mdbp_pinned_json(value anyelement, time_zone text, date_style text)
RETURNS json LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_pinned_json IS
    'used by stored rules: a value as JSON under the given TimeZone and DateStyle';

CREATE FUNCTION mdbp_pinned_value(value text, time_zone text, date_style text, sample anyelement)
RETURNS anyelement LANGUAGE C IMMUTABLE PARALLEL SAFE AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_pinned_value IS
    'used by stored rules: text read as the type of sample under the given TimeZone and DateStyle';

-- Called by generated SQL. The example is a NULL that carries the result type.

CREATE FUNCTION mdbp_value_fit(anchor "any", example anyelement, typmod int)
RETURNS anyelement
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE;

COMMENT ON FUNCTION mdbp_value_fit("any", anyelement, int) IS
'internal: the value of the example''s type that equals the anchor, or NULL if there is none';

CREATE FUNCTION mdbp_values_near(anchor "any", example anyelement, typmod int, count int)
RETURNS SETOF anyelement
AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE ROWS 3;

COMMENT ON FUNCTION mdbp_values_near("any", anyelement, int, int) IS
'internal: the values of the example''s type at the anchor, and the nearest above and below it';

-- Verdicts. They are STABLE so that a check sees the snapshot of the statement that calls it.

CREATE FUNCTION mdbp_stable(query text, until timestamptz DEFAULT 'infinity', as_of timestamptz DEFAULT now())
RETURNS boolean
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000;
COMMENT ON FUNCTION mdbp_stable IS
  'true if no execution of the processes can change the query''s result, false if one can, NULL if undecided';

CREATE FUNCTION mdbp_check(query text, until timestamptz DEFAULT 'infinity', as_of timestamptz DEFAULT now(),
  OUT stable boolean, OUT variant text, OUT method text, OUT reason text, OUT assumed_fixed text[])
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000;
COMMENT ON FUNCTION mdbp_check IS
  'the verdict of mdbp_stable, how it was reached, why, and the tables assumed not to change';

CREATE FUNCTION mdbp_witness(query text, until timestamptz DEFAULT 'infinity', as_of timestamptz DEFAULT now())
RETURNS TABLE (step int, process text, instance text, transition text, input jsonb)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000 ROWS 10;
COMMENT ON FUNCTION mdbp_witness IS
  'steps that would change the query''s result; a NULL transition starts a new instance';

CREATE FUNCTION mdbp_explain(query text, format text DEFAULT 'datalog',
  until timestamptz DEFAULT 'infinity', as_of timestamptz DEFAULT now())
RETURNS SETOF text
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000 ROWS 100;
COMMENT ON FUNCTION mdbp_explain IS
  'the programs that check the query, in datalog, sql or asp (for clingo)';

-- When a report is final, and which of its rows are.

CREATE FUNCTION mdbp_stable_until(query text, as_of timestamptz DEFAULT now())
RETURNS timestamptz
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000;
COMMENT ON FUNCTION mdbp_stable_until IS
  'the latest until for which the query is proved stable; as_of if there is none';

CREATE FUNCTION mdbp_settles_at(query text, as_of timestamptz DEFAULT now())
RETURNS timestamptz
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000;
COMMENT ON FUNCTION mdbp_settles_at IS
  'the time from which no newly started instance can affect the query''s result';

CREATE FUNCTION mdbp_new_answers(query text, until timestamptz DEFAULT 'infinity',
  as_of timestamptz DEFAULT now(), max_rows int DEFAULT 1000)
RETURNS TABLE (answer jsonb, open_columns text[])
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000 ROWS 10;
COMMENT ON FUNCTION mdbp_new_answers IS
  'result rows that are absent now and that some execution produces; open columns come from future inputs';

CREATE FUNCTION mdbp_row_bounds(query text, until timestamptz DEFAULT 'infinity', as_of timestamptz DEFAULT now(),
  OUT at_least bigint, OUT at_most bigint)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000;
COMMENT ON FUNCTION mdbp_row_bounds IS
  'bounds on the number of result rows after any execution; at_most is NULL when unbounded';

CREATE FUNCTION mdbp_annotate(query text, until timestamptz DEFAULT 'infinity', as_of timestamptz DEFAULT now())
RETURNS TABLE (answer jsonb, stable boolean)
AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT COST 100000;
COMMENT ON FUNCTION mdbp_annotate IS
  'the query''s result, each row marked by whether it stays, unchanged, in every execution';

-- Verdicts where reports are read and saved.

CREATE FUNCTION mdbp_create_view(view_name text, query text)
RETURNS void LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_create_view IS
    'create a view with the query''s columns and a last one, stable, that marks the rows that are final';

CREATE FUNCTION mdbp_view_rows(view_id uuid, search_path text)
RETURNS SETOF record LANGUAGE C STABLE STRICT COST 100000 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_view_rows IS
    'the rows of a view made by mdbp_create_view; only such a view can call it';

CREATE FUNCTION mdbp_report_trigger()
RETURNS trigger LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_report_trigger IS
    'trigger that warns of or refuses a saved report that is not final; arguments: query column, ''warn'' or ''error'', verdict column';

CREATE FUNCTION mdbp_warn_unstable(enabled boolean DEFAULT true)
RETURNS void LANGUAGE C STRICT AS 'MODULE_PATHNAME', 'mdbp_warn_unstable_set';
COMMENT ON FUNCTION mdbp_warn_unstable IS
    'load mdbp into this session and set mdbp.warn_unstable';

-- Keeping the model true.

CREATE FUNCTION mdbp_guard_trigger()
RETURNS trigger LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_guard_trigger IS
    'trigger that warns of (''warn'') or refuses (''error'') changes that break the model''s assumptions';

CREATE FUNCTION mdbp_validate()
RETURNS TABLE (process text, transition text, severity text, message text)
LANGUAGE C STABLE ROWS 10 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_validate IS
    'list what is broken in the model, what casts doubt on it, and the indexes that checks lack';

CREATE FUNCTION mdbp_diagram(
    process text, format text DEFAULT 'mermaid', query text DEFAULT NULL)
RETURNS text STABLE LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_diagram IS
    'draw a process in Mermaid or DOT, with the steps that could change a query highlighted';

CREATE FUNCTION mdbp_import_bpmn(
    process text, bpmn bytea, rules jsonb DEFAULT '{}', pool text DEFAULT NULL)
RETURNS integer LANGUAGE C AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION mdbp_import_bpmn IS
    'replace the transitions of a process with those of a BPMN 2.0 file, and count them';
