-- The part of the executor that is the same for every model. executor.py adds, for each model:
--
--   apply(move, exact)  makes a move, or raises an integrity violation if it is not possible
--   moves(actor, most)  some of the moves to try next, of one process, one rule or the clock
--   state()             the contents of the tables, as text
--   results(report)     the rows of one report, or with NULL of each, as JSON
--
-- A move is a row of a witness, [process, instance, transition, input], with an optional fifth
-- element: a time to wait for first. The clock is a setting, so a rollback puts it back.
CREATE SCHEMA executor;

CREATE FUNCTION executor.now() RETURNS timestamptz STABLE
    RETURN current_setting('executor.now')::timestamptz;

CREATE FUNCTION executor.refuse(reason text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    RAISE integrity_constraint_violation USING MESSAGE = reason;
END $$;

-- Sets the clock to the stated time, or else to the earliest one possible.
CREATE FUNCTION executor.advance(stated text, not_before text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    earliest timestamptz := greatest(executor.now(), not_before::timestamptz);
    ignored text;
BEGIN
    IF stated::timestamptz < earliest OR NOT isfinite(stated::timestamptz) THEN
        PERFORM executor.refuse('the clock cannot be set to ' || stated);
    END IF;
    ignored := set_config('executor.now', coalesce(stated, earliest::text), true);
END $$;

-- A row that is identical to a present one is not added. Generated columns, which the arguments
-- name, have no value yet.
CREATE FUNCTION executor.skip_identical() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    generated text[] := coalesce(TG_ARGV, '{}');
    present boolean;
BEGIN
    EXECUTE format('SELECT EXISTS (SELECT FROM ONLY %s t WHERE (to_jsonb(t) - $1)::text = $2)',
                   TG_RELID::regclass)
        INTO present USING generated, (to_jsonb(NEW) - generated)::text;
    RETURN CASE WHEN NOT present THEN NEW END;
END $$;

-- Where a move led. There are results only for a state that was not seen before. With no state,
-- the search was cut short there.
CREATE TYPE executor.outcome AS (move text, state bigint, clock float8, results text[]);

CREATE FUNCTION executor.observe(move jsonb, seen bigint[]) RETURNS executor.outcome
LANGUAGE plpgsql AS $$
DECLARE
    max_length CONSTANT int := 2500;
    contents text := executor.state();
    state bigint := hashtextextended(contents, 0);
BEGIN
    IF length(contents) > max_length THEN
        RETURN NULL;
    END IF;
    RETURN (move::text, state, date_part('epoch', executor.now()),
            CASE WHEN state <> ALL (seen) THEN executor.results(NULL) END);
END $$;

-- Tries each move that is possible after the path: the given one, or those of one instance, or all.
CREATE FUNCTION executor.expand(path jsonb[], seen bigint[], actors int, most int, given jsonb,
                                instance text)
RETURNS SETOF executor.outcome LANGUAGE plpgsql AS $$
DECLARE
    move jsonb;
    moves jsonb[];
    outcome executor.outcome;
    done boolean;
BEGIN
    FOREACH move IN ARRAY path LOOP
        done := executor.apply(move, false);
    END LOOP;
    FOR actor IN 1 .. CASE WHEN given IS NULL THEN actors ELSE 1 END LOOP
        moves := CASE WHEN given IS NULL THEN executor.moves(actor, most) ELSE ARRAY[given] END;
        IF cardinality(moves) >= most THEN
            RETURN NEXT NULL;
        END IF;
        FOREACH move IN ARRAY moves LOOP
            CONTINUE WHEN instance IS NOT NULL AND move ->> 1 IS DISTINCT FROM instance;
            BEGIN
                done := executor.apply(move, false);
                outcome := executor.observe(move, seen);
                seen := seen || coalesce(outcome.state, 0);
                RETURN NEXT outcome;
                RAISE transaction_rollback;
            EXCEPTION WHEN transaction_rollback OR integrity_constraint_violation OR data_exception
                OR cardinality_violation OR feature_not_supported THEN
            END;
        END LOOP;
    END LOOP;
    RAISE transaction_rollback;
EXCEPTION WHEN transaction_rollback THEN
END $$;

-- One random execution. Each turn is a start, or the number of the actor that moves if it can.
CREATE FUNCTION executor.walk(turns jsonb[], seen bigint[])
RETURNS SETOF executor.outcome LANGUAGE plpgsql AS $$
DECLARE
    turn jsonb;
    move jsonb;
    outcome executor.outcome;
    done boolean;
BEGIN
    FOREACH turn IN ARRAY turns LOOP
        move := CASE WHEN jsonb_typeof(turn) = 'array' THEN turn
                     ELSE (executor.moves(turn::int, 1))[1] END;
        CONTINUE WHEN move IS NULL;
        BEGIN
            done := executor.apply(move, false);
        EXCEPTION WHEN integrity_constraint_violation OR data_exception OR cardinality_violation
            OR feature_not_supported THEN
            CONTINUE;
        END;
        outcome := executor.observe(move, seen);
        EXIT WHEN outcome.state IS NULL;
        seen := seen || outcome.state;
        RETURN NEXT outcome;
    END LOOP;
    RAISE transaction_rollback;
EXCEPTION WHEN transaction_rollback THEN
END $$;

-- The report's rows after the path, or why the path is not an execution.
CREATE FUNCTION executor.replay(path jsonb[], exact boolean, report int,
                                OUT result text, OUT problem text)
LANGUAGE plpgsql AS $$
DECLARE
    step int := 0;
    move jsonb;
    done boolean;
BEGIN
    FOREACH move IN ARRAY path LOOP
        step := step + 1;
        done := executor.apply(move, exact);
    END LOOP;
    result := (executor.results(report))[report + 1];
    RAISE transaction_rollback;
EXCEPTION
    WHEN transaction_rollback THEN
    WHEN integrity_constraint_violation OR data_exception OR cardinality_violation
        OR feature_not_supported THEN
        problem := format('step %s: %s', step, SQLERRM);
END $$;

-- What executor.py needs to know of each table and view.
CREATE VIEW executor.columns AS
SELECT c.relname::text AS relation, c.relkind = 'v' AS is_view, attname::text AS name,
       format_type(atttypid, atttypmod) AS type,
       CASE WHEN attgenerated = '' THEN pg_get_expr(adbin, adrelid) END AS default_value,
       attgenerated <> '' AS is_generated,
       EXISTS (SELECT FROM pg_index
               WHERE indrelid = c.oid AND indisprimary AND attnum = ANY (indkey)) AS is_key,
       c.relkind = 'r' AS has_rows, attnum
FROM pg_class c
JOIN pg_attribute ON attrelid = c.oid AND attnum > 0 AND NOT attisdropped
LEFT JOIN pg_attrdef ON (adrelid, adnum) = (attrelid, attnum)
WHERE relnamespace = to_regnamespace('scenario') AND relkind IN ('r', 'p', 'v');

-- Statements after which neither a foreign key nor a missing partition refuses a row.
CREATE VIEW executor.relaxations AS
SELECT format('ALTER TABLE %s DISABLE TRIGGER %I', tgrelid::regclass, tgname) AS statement
FROM pg_trigger WHERE tgfoid::regproc::text ~ 'RI_FKey_(check|noaction|restrict)'
UNION ALL
SELECT format('CREATE TABLE %1$s_missing PARTITION OF %1$s DEFAULT', partrelid::regclass)
FROM pg_partitioned_table WHERE partdefid = 0;
