-- What the guard says: once per statement, however many rows there are.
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


-- The triggers that mdbp_guard installs test a process in full.
CREATE TABLE claim (id int PRIMARY KEY, place text, started_at timestamptz DEFAULT now(), amount int);
CREATE TABLE payment (claim int, amount int);
SELECT mdbp_drop_process('p'), mdbp_create_process('claim', 'claim'),
       mdbp_add_transition('claim', 'approve', 'start', 'approved', 'input.amount < 100'),
       mdbp_add_transition('claim', 'pay', 'approved', 'paid',
                           write => 'INSERT INTO payment VALUES (input.id, input.amount)') \gset
SELECT * FROM mdbp_guard('warn');
INSERT INTO claim (id, place, amount) VALUES (1, 'start', 10), (2, 'start', 200), (3, 'start', 300);
INSERT INTO claim VALUES (4, 'paid');
INSERT INTO claim VALUES (5, 'start', '2020-01-01');
UPDATE claim SET place = 'approved' WHERE id <= 3;
UPDATE claim SET place = 'start' WHERE id = 2;
UPDATE claim SET amount = 0;

-- A written row is matched with its step at commit.
SELECT * FROM mdbp_guard('error');
BEGIN;
INSERT INTO payment VALUES (1, 11);
UPDATE claim SET place = 'paid' WHERE id = 1;
COMMIT;
UPDATE claim SET place = 'paid' WHERE id = 1;
TRUNCATE claim;

SELECT mdbp_drop_process('claim') \gset
SELECT * FROM mdbp_guard('record');
DROP TABLE guarded_case, guarded_rate, claim, payment;
DROP EXTENSION mdbp;
