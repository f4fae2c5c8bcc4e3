-- What mdbp_guard_trigger says: once per statement, however many rows there are.
CREATE EXTENSION mdbp;
CREATE TABLE guarded_case (id int, place text, started_at date);
CREATE TABLE guarded_rate (v int);
SELECT mdbp_create_process('p', 'guarded_case', closed => true);
CREATE TRIGGER guard AFTER INSERT OR UPDATE OR DELETE ON guarded_case
    FOR EACH ROW EXECUTE FUNCTION mdbp_guard_trigger();
CREATE TRIGGER guard BEFORE INSERT OR UPDATE OR DELETE OR TRUNCATE ON guarded_rate
    EXECUTE FUNCTION mdbp_guard_trigger('error');

INSERT INTO guarded_case SELECT generate_series(1, 3), 'start';
UPDATE guarded_case SET place = 'end';
UPDATE guarded_case SET id = -id;
DELETE FROM guarded_case;
INSERT INTO guarded_rate VALUES (1);
TRUNCATE guarded_rate;

DROP TABLE guarded_case, guarded_rate;
DROP EXTENSION mdbp;
