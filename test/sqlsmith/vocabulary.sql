-- Run in a copy of the database that only sqlsmith looks at. It hides from sqlsmith the volatile
-- functions and the types that no column has. With them, 19 statements in 20 are refused before
-- they reach the compiler.
DROP EXTENSION mdbp CASCADE;

CREATE MATERIALIZED VIEW usable AS
    SELECT unnest('{bool, int2, int4, int8, numeric, float8, text, varchar, date, timestamp,
                    timestamptz, interval, uuid, jsonb}'::regtype[])::oid AS type;

-- sqlsmith names pg_proc without a schema, so its search_path can substitute this. It must be a
-- materialized view, which information_schema.tables does not list.
CREATE SCHEMA vocabulary;
CREATE MATERIALIZED VIEW vocabulary.pg_proc AS
    SELECT * FROM pg_catalog.pg_proc
    WHERE provolatile <> 'v' AND proname !~ '^(pg|has|binary_upgrade)_' AND provariadic = 0
      AND proargtypes::oid[] || prorettype <@ ARRAY(TABLE usable);

-- It does qualify pg_operator. The comparisons that are kept serve its own queries.
DELETE FROM pg_operator
WHERE NOT ARRAY[oprleft, oprright, oprresult] <@
          (ARRAY(TABLE usable) || '{oid, name, \"char\"}'::regtype[]::oid[])
  AND oprleft <> 0;
