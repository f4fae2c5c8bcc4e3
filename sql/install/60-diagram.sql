
CREATE FUNCTION @extschema@.mdbp_diagram(
    process text, format text DEFAULT 'mermaid', query text DEFAULT NULL)
RETURNS text STABLE LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_diagram IS
    'draw a process in Mermaid or DOT, with the steps that could change a query highlighted';
