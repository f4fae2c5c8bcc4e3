-- What the tests of verdicts share. Include it inside a transaction.
CREATE EXTENSION pgtap;
CREATE EXTENSION mdbp;
SET LOCAL search_path = scenario, public;
SET LOCAL timezone = 'UTC';
SET LOCAL client_min_messages = error;
SET LOCAL statement_timeout = '5min';
SELECT no_plan();

-- The verdict on 10 March 2026, with the reason if there is none.
CREATE FUNCTION public.verdict(query text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    RETURN (SELECT CASE stable WHEN true THEN 'stable' WHEN false THEN 'unstable'
                               ELSE 'undecided: ' || reason END
            FROM mdbp_check(query, as_of => '2026-03-10'));
EXCEPTION WHEN OTHERS THEN
    RETURN format('error %s: %s', SQLSTATE, SQLERRM);
END $$;

CREATE FUNCTION public.verdicts_match(pattern text, queries text[]) RETURNS SETOF text
LANGUAGE sql AS $$
    SELECT matches(verdict(query), pattern, trim(regexp_replace(query, '\s+', ' ', 'g')))
    FROM unnest(queries) AS query $$;

CREATE FUNCTION public.stable(VARIADIC queries text[]) RETURNS SETOF text
LANGUAGE sql AS $$ SELECT verdicts_match('^stable', queries) $$;
CREATE FUNCTION public.unstable(VARIADIC queries text[]) RETURNS SETOF text
LANGUAGE sql AS $$ SELECT verdicts_match('^unstable', queries) $$;

-- For where the verdict may be NULL, but must not be the wrong one.
CREATE FUNCTION public.not_proved(VARIADIC queries text[]) RETURNS SETOF text
LANGUAGE sql AS $$ SELECT verdicts_match('^(unstable|undecided)', queries) $$;
CREATE FUNCTION public.not_refuted(VARIADIC queries text[]) RETURNS SETOF text
LANGUAGE sql AS $$ SELECT verdicts_match('^(stable|undecided)', queries) $$;

-- Starts again with these tables and the process "work", which has no transitions yet. Its
-- instances are in "job", which has these inputs. Given rows of inputs, it is closed, and they are
-- its instances, all at the start.
CREATE PROCEDURE public.scenario(tables text, inputs text, closed_with text DEFAULT NULL)
LANGUAGE plpgsql AS $$
BEGIN
    PERFORM mdbp_drop_process(process) FROM mdbp_process;
    PERFORM mdbp_drop_change(name) FROM mdbp_change;
    DROP SCHEMA IF EXISTS scenario CASCADE;
    CREATE SCHEMA scenario;
    EXECUTE tables;
    EXECUTE format('CREATE TABLE job (id int PRIMARY KEY, place text NOT NULL,
                                      started_at timestamptz NOT NULL, %s)', inputs);
    IF closed_with IS NOT NULL THEN
        EXECUTE format($sql$ INSERT INTO job SELECT row_number() OVER (), 'start', '2026-03-01', *
                             FROM (VALUES %s) AS inputs $sql$, closed_with);
    END IF;
    PERFORM mdbp_create_process('work', 'job', closed => closed_with IS NOT NULL);
END $$;

CREATE PROCEDURE public.transition(from_place text, to_place text, write text DEFAULT NULL,
                                   condition text DEFAULT NULL)
LANGUAGE sql AS $$
    SELECT mdbp_add_transition('work', from_place || ' to ' || to_place, from_place, to_place,
                               condition, write) $$;

-- Makes this the only transition.
CREATE PROCEDURE public.only_step(write text, condition text DEFAULT NULL) LANGUAGE sql AS $$
    SELECT mdbp_drop_transition(process, transition) FROM mdbp_transition;
    SELECT mdbp_add_transition('work', 'step', 'start', 'end', condition, write) $$;
