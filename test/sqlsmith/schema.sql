-- What the random queries read: typed nullable columns, views, partitions and inheritance, written
-- by an open and a closed process.
CREATE EXTENSION mdbp;

CREATE TYPE urgency AS ENUM ('low', 'normal', 'high');
CREATE DOMAIN percentage AS int CHECK (VALUE BETWEEN 0 AND 100);

CREATE TABLE product (id int PRIMARY KEY, name text UNIQUE, price numeric(8, 2), sold_until date,
                      tags text[], active boolean);
CREATE TABLE customer (id bigint PRIMARY KEY, obsolete int, name varchar(12), rating float8,
                       token uuid, profile jsonb, discount percentage);
ALTER TABLE customer DROP COLUMN obsolete;

CREATE TABLE shipment (product int, customer bigint, quantity smallint, sent_on date,
                       express boolean, label text) PARTITION BY RANGE (sent_on);
CREATE TABLE shipment_2025 PARTITION OF shipment FOR VALUES FROM ('2025-01-01') TO ('2026-01-01');
CREATE TABLE shipment_other (label text, express boolean, sent_on date, quantity smallint,
                             customer bigint, product int);
ALTER TABLE shipment ATTACH PARTITION shipment_other DEFAULT;
CREATE TABLE ledger (entry serial PRIMARY KEY, customer bigint, amount numeric(10, 2),
                     doubled numeric GENERATED ALWAYS AS (amount * 2) STORED,
                     booked_at timestamptz, memo json);
CREATE TABLE note (customer bigint, body text);
CREATE TABLE complaint (level urgency, delay interval) INHERITS (note);
CREATE TABLE blocked (customer bigint PRIMARY KEY);
CREATE TABLE referral (source bigint, target bigint, PRIMARY KEY (source, target));

CREATE TABLE purchase (id int PRIMARY KEY, place text NOT NULL, started_at timestamptz NOT NULL,
                       product int, customer bigint NOT NULL, quantity smallint, wanted_on date,
                       express boolean);
CREATE TABLE ticket (id int PRIMARY KEY, place text NOT NULL, started_at date NOT NULL,
                     customer bigint, friend bigint, body text, level urgency);

CREATE VIEW revenue AS SELECT customer, sum(amount) AS total, count(*) AS entries
                       FROM ledger GROUP BY customer;
CREATE VIEW delivery AS SELECT s.customer, p.name, s.quantity, s.sent_on
                        FROM shipment s JOIN product p ON p.id = s.product;
CREATE VIEW standing AS SELECT c.id, c.name, r.total
                        FROM customer c LEFT JOIN revenue r ON r.customer = c.id
                        WHERE NOT EXISTS (SELECT FROM blocked b WHERE b.customer = c.id);
CREATE VIEW contact AS SELECT customer FROM note UNION SELECT target FROM referral;

INSERT INTO product VALUES (1, 'tea', 3.50, '2025-12-31', '{hot}', true),
    (2, 'coffee', 4.25, NULL, '{hot,dark}', true), (3, NULL, NULL, NULL, NULL, NULL);
INSERT INTO customer VALUES (1, 'ann', 4.5, md5('ann')::uuid, '{"vip": true}', 10),
    (2, 'bo', 'NaN', NULL, '[]', 0), (3, NULL, NULL, NULL, NULL, NULL);
INSERT INTO shipment VALUES (1, 1, 2, '2025-06-01', false, 'gift'), (2, 2, 1, '2026-02-01', true, ''),
    (NULL, 3, NULL, NULL, NULL, NULL);
INSERT INTO ledger (customer, amount, booked_at, memo)
    VALUES (1, 7, '2025-06-01', '{}'), (2, 4.25, '2026-02-01', NULL), (NULL, NULL, NULL, NULL);
INSERT INTO note VALUES (1, 'called'), (NULL, NULL);
INSERT INTO complaint VALUES (2, 'late', 'high', '2 days');
INSERT INTO blocked VALUES (3);
INSERT INTO referral VALUES (1, 2);
INSERT INTO purchase VALUES (1, 'done', '2025-05-30', 1, 1, 2, '2025-06-01', false),
    (2, 'start', '2026-03-01', 2, 1, 5, '2026-03-05', NULL),
    (3, 'packed', '2026-03-02', NULL, 2, NULL, NULL, true);
INSERT INTO ticket VALUES (1, 'start', '2026-03-01', 2, 3, 'cold', 'high'),
    (2, 'start', '2026-03-02', 1, NULL, NULL, 'low'), (3, 'noted', '2026-03-03', 2, 1, 'hi', NULL);

SELECT mdbp_create_process('sale', 'purchase');
SELECT mdbp_add_transition('sale', 'pack', 'start', 'packed',
    $$ EXISTS (SELECT FROM product p WHERE p.id = input.product AND p.active
               AND (p.sold_until IS NULL OR input.started_at < p.sold_until)) $$);
SELECT mdbp_add_transition('sale', 'unpack', 'packed', 'start');
SELECT mdbp_add_transition('sale', 'send', 'packed', 'sent', $$ input.wanted_on >= '2026-01-01' $$,
    $$ INSERT INTO shipment VALUES (input.product, input.customer, input.quantity, input.wanted_on,
                                    input.express) $$);
SELECT mdbp_add_transition('sale', 'bill', 'sent', 'done', NULL,
    $$ INSERT INTO ledger (customer, amount, booked_at)
       SELECT input.customer, price * input.quantity, input.started_at
       FROM product WHERE id = input.product $$);

SELECT mdbp_create_process('support', 'ticket', closed => true);
SELECT mdbp_add_transition('support', 'complain', 'start', 'noted', $$ input.level = 'high' $$,
    $$ INSERT INTO complaint VALUES (input.customer, input.body, input.level) $$);
SELECT mdbp_add_transition('support', 'block', 'start', 'done', $$ input.customer IS NOT NULL $$,
    $$ INSERT INTO blocked VALUES (input.customer) $$);
SELECT mdbp_add_transition('support', 'refer', 'noted', 'noted',
    $$ input.friend IS NOT NULL
       AND NOT EXISTS (SELECT FROM blocked WHERE customer = input.customer) $$,
    $$ INSERT INTO referral SELECT source, input.friend FROM referral WHERE target = input.customer $$);

ANALYZE;
