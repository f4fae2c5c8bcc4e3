-- A shop whose books are closed up to June. A payment of April is still in dispute, and September
-- has no payment yet.
CREATE TABLE period (month date PRIMARY KEY, closed boolean NOT NULL);
CREATE TABLE payment (id int PRIMARY KEY, month date NOT NULL, amount int NOT NULL);
CREATE TABLE dispute (id int PRIMARY KEY, status text NOT NULL, payment int NOT NULL);

INSERT INTO period SELECT make_date(2025, m, 1), m <= 6 FROM generate_series(1, 9) m;
INSERT INTO payment VALUES
  (1, '2025-01-01', 2500), (2, '2025-01-01', 1700), (3, '2025-02-01', 4800),
  (4, '2025-03-01', 3100), (5, '2025-03-01', 3000), (6, '2025-04-01', 4400),
  (7, '2025-04-01', 1200), (8, '2025-05-01', 6900), (9, '2025-06-01', 7600),
  (10, '2025-07-01', 7100), (11, '2025-08-01', 2100), (12, '2025-08-01', 1300);
INSERT INTO dispute VALUES (1, 'rejected', 3), (2, 'open', 7);

SELECT mdbp_allow_change('take a payment', 'payment', 'INSERT',
  'EXISTS (SELECT FROM period WHERE month = new.month AND NOT closed)');
SELECT mdbp_allow_change('correct a payment', 'payment', 'UPDATE',
  'EXISTS (SELECT FROM period WHERE month = old.month AND NOT closed)', '{amount}');
SELECT mdbp_allow_change('close a month', 'period', 'UPDATE', 'new.closed', '{closed}');

SELECT mdbp_create_process('dispute', 'dispute', 'open', closed => true, place_column => 'status',
                           time_column => NULL);
SELECT mdbp_add_transition('dispute', 'reject', 'open', 'rejected');
SELECT mdbp_add_transition('dispute', 'refund', 'open', 'refunded',
  write => 'UPDATE payment SET amount = 0 WHERE id = input.payment');
