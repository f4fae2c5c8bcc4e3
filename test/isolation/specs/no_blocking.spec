# A check blocks no writer and no edit of the model, and none of them blocks it: no step waits.
# The checker's transaction stays open, so it still holds every lock that the check took.

setup
{
	CREATE TABLE product (name text PRIMARY KEY);
	CREATE TABLE shipped (product text PRIMARY KEY);
	CREATE TABLE purchase (id int PRIMARY KEY, place text, started_at date, product text NOT NULL);
	INSERT INTO product VALUES ('tea');
	INSERT INTO purchase VALUES (1, 'start', '2026-01-01', 'tea');
	DO $$ BEGIN
		PERFORM mdbp_create_process('sale', 'purchase', closed => true);
		PERFORM mdbp_add_transition('sale', 'ship', 'start', 'end',
			'input.product IN (TABLE product)', 'INSERT INTO shipped VALUES (input.product)');
	END $$;
}

teardown
{
	DO $$ BEGIN PERFORM mdbp_drop_process('sale'); END $$;
	DROP TABLE product, shipped, purchase;
}

session checker
setup		{ BEGIN; }
step check	{ SELECT mdbp_stable('TABLE shipped'); }
step holds
{
	SELECT DISTINCT mode, pg_current_xact_id_if_assigned() IS NOT NULL AS wrote
	FROM pg_locks WHERE pid = pg_backend_pid() AND locktype <> 'virtualxid';
}
teardown	{ COMMIT; }

session writer
setup		{ BEGIN; }
step move
{
	UPDATE purchase SET place = 'end';
	INSERT INTO shipped VALUES ('tea');
	INSERT INTO product VALUES ('coffee');
}
step edit	{ DO $$ BEGIN PERFORM mdbp_drop_transition('sale', 'ship'); END $$; }
step commit	{ COMMIT; }

permutation check move commit check holds
permutation check edit commit check holds
permutation move edit check commit check holds
