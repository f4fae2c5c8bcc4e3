# Editors of one process take turns, and no transition outlives its process.

setup
{
	CREATE TABLE edited (id int, place text, started_at date);
	DO $$ BEGIN PERFORM mdbp_create_process('edited', 'edited'); END $$;
}

teardown
{
	SET client_min_messages = warning;
	DO $$ BEGIN PERFORM mdbp_drop_process('edited', if_exists => true); END $$;
	DROP TABLE edited;
}

session first
setup { BEGIN; }
step add_a { DO $$ BEGIN PERFORM mdbp_add_transition('edited', 'a', 'start', 'end'); END $$; }
step remove { DO $$ BEGIN PERFORM mdbp_drop_process('edited'); END $$; }
step commit { COMMIT; }

session second
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step add_b { DO $$ BEGIN PERFORM mdbp_add_transition('edited', 'b', 'start', 'end'); END $$; }
step add_a_too { DO $$ BEGIN PERFORM mdbp_add_transition('edited', 'a', 'start', 'end'); END $$; }
step remove_too { DO $$ BEGIN PERFORM mdbp_drop_process('edited'); END $$; }
step rollback { ROLLBACK; }
step show { SELECT transition, ordinal FROM mdbp_transition WHERE process = 'edited' ORDER BY 2; }

permutation add_a add_b commit show
permutation add_a add_a_too commit show
permutation add_a remove_too commit show
permutation remove add_b commit show
permutation repeatable add_a remove_too commit rollback show
