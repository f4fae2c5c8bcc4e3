
-- Verdicts where reports are read and saved.

CREATE FUNCTION @extschema@.mdbp_create_view(view_name text, query text)
RETURNS void LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_create_view IS
    'create a view with the query''s columns and a last one, stable, that marks the rows that are final';

CREATE FUNCTION @extschema@.mdbp_view_rows(view_id uuid, search_path text)
RETURNS SETOF record LANGUAGE c STABLE STRICT COST 100000 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_view_rows IS
    'the rows of a view made by mdbp_create_view; only such a view can call it';

CREATE FUNCTION @extschema@.mdbp_report_trigger()
RETURNS trigger LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_report_trigger IS
    'trigger that warns of or refuses a saved report that is not final; arguments: query column, ''warn'' or ''error'', verdict column';

CREATE FUNCTION @extschema@.mdbp_warn_unstable(enabled boolean DEFAULT true)
RETURNS void LANGUAGE c STRICT AS 'MODULE_PATHNAME', 'mdbp_warn_unstable_set';
COMMENT ON FUNCTION @extschema@.mdbp_warn_unstable IS
    'load mdbp into this session and set mdbp.warn_unstable';
