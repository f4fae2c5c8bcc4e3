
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
