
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
