# A table that is rewritten after a check has taken its snapshot looks empty to that snapshot. Each
# check here would then be true; it must fail instead, and the next one be false again.

setup
{
	CREATE TABLE product (name text PRIMARY KEY, price int) PARTITION BY LIST (name);
	CREATE TABLE any_product PARTITION OF product DEFAULT;
	CREATE TABLE shipped (product text PRIMARY KEY);
	CREATE TABLE listed (product text);
	CREATE TABLE purchase (id int PRIMARY KEY, place text, product text NOT NULL, note int);
	INSERT INTO product VALUES ('tea');
	INSERT INTO listed VALUES ('tea');
	INSERT INTO purchase VALUES (1, 'start', 'tea');
	DO $$ BEGIN
		PERFORM mdbp_create_process('sale', 'purchase', closed => true, time_column => NULL);
		PERFORM mdbp_add_transition('sale', 'ship', 'start', 'end',
			'input.product IN (SELECT name FROM product)', 'INSERT INTO shipped VALUES (input.product)');
	END $$;
}

teardown
{
	DO $$ BEGIN PERFORM mdbp_drop_process('sale'); END $$;
	DROP TABLE product, shipped, listed, purchase;
}

session checker
step check	{ SELECT mdbp_stable('SELECT * FROM shipped JOIN listed USING (product)'); }

session writer
setup					{ BEGIN; }
step alter_instances	{ ALTER TABLE purchase ALTER note TYPE bigint; }
step reload_partition	{ TRUNCATE any_product; INSERT INTO product VALUES ('tea'); }
step reload_reported	{ TRUNCATE listed; INSERT INTO listed VALUES ('tea'); }
step swap
{
	CREATE TABLE fresh AS TABLE listed;
	DROP TABLE listed;
	ALTER TABLE fresh RENAME TO listed;
}
step add_column			{ ALTER TABLE purchase ADD more int; }
step commit				{ COMMIT; }

permutation alter_instances check commit check
permutation reload_partition check commit check
permutation reload_reported check commit check
permutation swap check commit check

# This rewrites nothing, so the check that waited has its verdict.
permutation add_column check commit
