# A check reads the data and the model as of its statement's snapshot, whatever commits meanwhile.
#
# The check is held up after it has its snapshot: before it begins, by an advisory lock, or midway,
# by a lock on a table that only the model reads. Every change here flips the verdict, so the held
# check must give the old verdict and the next check the new one.

setup
{
	CREATE TABLE product (name text PRIMARY KEY);
	CREATE TABLE shipped (product text PRIMARY KEY);
	CREATE TABLE purchase (id int PRIMARY KEY, place text, started_at date, product text NOT NULL);
	INSERT INTO product VALUES ('tea'), ('coffee');
	INSERT INTO purchase VALUES (1, 'start', '2026-01-01', 'tea'), (2, 'held', '2026-01-01', 'coffee');
	DO $$ BEGIN
		PERFORM mdbp_create_process('sale', 'purchase', closed => true);
		PERFORM mdbp_add_transition('sale', 'ship', 'start', 'end',
			'input.product IN (TABLE product)', 'INSERT INTO shipped VALUES (input.product)');
	END $$;
	CREATE VIEW verdicts AS
		SELECT mdbp_stable($$ SELECT * FROM shipped WHERE product = 'tea' $$) AS tea,
		       mdbp_stable($$ SELECT * FROM shipped WHERE product = 'coffee' $$) AS coffee;
}

teardown
{
	DO $$ BEGIN PERFORM mdbp_drop_process('sale'); END $$;
	DROP VIEW verdicts;
	DROP TABLE product, shipped, purchase;
}

session checker
step check		{ TABLE verdicts; }
step late_check	{ SELECT verdicts.* FROM pg_advisory_xact_lock_shared(1), verdicts; }
step repeatable	{ BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; }
step finish		{ COMMIT; }

session gate
step hold_start		{ BEGIN; DO $$ BEGIN PERFORM pg_advisory_xact_lock(1); END $$; }
step hold_midway	{ BEGIN; LOCK product; }
step release		{ COMMIT; }

session writer
step move
{
	UPDATE purchase SET place = CASE id WHEN 1 THEN 'end' ELSE 'start' END;
	INSERT INTO shipped VALUES ('tea');
}
step edit
{
	DO $$ BEGIN
		PERFORM mdbp_drop_transition('sale', 'ship');
		PERFORM mdbp_add_transition('sale', 'ship held', 'held', 'end', NULL,
			'INSERT INTO shipped VALUES (input.product)');
	END $$;
}

permutation hold_start late_check move release check
permutation hold_start late_check edit release check
permutation hold_midway check move release check
permutation hold_midway check edit release check
permutation repeatable check move check finish check
permutation repeatable check edit check finish check
