
-- Keeping the model true.

CREATE FUNCTION @extschema@.mdbp_guard_trigger()
RETURNS trigger LANGUAGE c AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_guard_trigger IS
    'trigger that warns of (''warn'') or refuses (''error'') changes that break the model''s assumptions';

CREATE FUNCTION @extschema@.mdbp_validate()
RETURNS TABLE (process text, transition text, severity text, message text)
LANGUAGE c STABLE ROWS 10 AS 'MODULE_PATHNAME';
COMMENT ON FUNCTION @extschema@.mdbp_validate IS
    'list what is broken in the model, what casts doubt on it, and the indexes that checks lack';
