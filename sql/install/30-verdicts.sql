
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
