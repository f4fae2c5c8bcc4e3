
CREATE FUNCTION @extschema@.mdbp_import_bpmn(
    process text, bpmn bytea, rules jsonb DEFAULT '{}', pool text DEFAULT NULL)
RETURNS integer LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_import_bpmn IS
    'replace the transitions of a process with those of a BPMN 2.0 file, and count them';
