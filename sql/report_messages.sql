-- What mdbp_report_trigger says.
CREATE EXTENSION mdbp;
SET timezone = 'UTC';
SET datestyle = 'ISO';
CREATE TABLE claim (id int, place text NOT NULL, started_at timestamptz NOT NULL);
CREATE TABLE paid (id serial, kind text);
INSERT INTO claim VALUES (1, 'audit', '2020-01-01');
DO $$ BEGIN
    PERFORM mdbp_create_process('claims', 'claim');
    PERFORM mdbp_add_transition('claims', 'pay early', 'start', 'end', 'input.started_at < ''2999-01-01''',
                                'INSERT INTO paid (kind) VALUES (''early'')');
    PERFORM mdbp_add_transition('claims', 'pay', 'start', 'end', NULL,
                                'INSERT INTO paid (kind) VALUES (''any'')');
    PERFORM mdbp_add_transition('claims', 'pay audited', 'audit', 'end', NULL,
                                'INSERT INTO paid (kind) VALUES (''audited'')');
END $$;
CREATE TABLE saved (body text);
CREATE TRIGGER final BEFORE INSERT ON saved FOR EACH ROW EXECUTE FUNCTION mdbp_report_trigger(body);

INSERT INTO saved VALUES ($$ SELECT count(*) FROM paid WHERE kind = 'other' $$);
INSERT INTO saved VALUES ($$ SELECT count(*) FROM paid WHERE kind = 'audited' $$);
INSERT INTO saved VALUES ($$ SELECT current_date $$);
INSERT INTO saved VALUES ($$ SELECT kin FROM paid $$);

-- Only the hints, since these reasons quote the present time.
CREATE OR REPLACE TRIGGER final BEFORE INSERT ON saved
    FOR EACH ROW EXECUTE FUNCTION mdbp_report_trigger(body, error);
DO $$
DECLARE
    kind text;
    hint text;
BEGIN
    FOREACH kind IN ARRAY ARRAY['any', 'early'] LOOP
        BEGIN
            INSERT INTO saved VALUES (format('SELECT count(*) FROM paid WHERE kind = %L', kind));
        EXCEPTION WHEN integrity_constraint_violation THEN
            GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
            RAISE NOTICE '%: %', kind, hint;
        END;
    END LOOP;
END $$;

DROP TABLE claim, paid, saved;
DROP EXTENSION mdbp;
