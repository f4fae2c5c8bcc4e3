/* The passes, in order, each with the reason for its position. */
#include "postgres.h"

#include "datalog/passes/passes.h"
#include "datalog/print.h"
#include "datalog/strata.h"

static void
log_program(const char *stage, const Program *program)
{
	StringInfoData text;

	if (!message_level_is_interesting(DEBUG3))
		return;
	initStringInfo(&text);
	program_print(program, &text);
	elog(DEBUG3, "mdbp: the program %s:\n%s", stage, text.data);
}

void
program_prepare(Program *program, Preparation *preparation)
{
	log_program("as encoded", program);

	/* Before any variable is replaced by a value that is merely equal to it. */
	drop_identity_tests(program, preparation);

	/* Whatever is bound now needs no inlining to bind it. */
	normalize_program(program);
	inline_program(program);

	/* What is left derived is recursive or large, and worth narrowing. */
	push_constants(program);
	widen_invention(program, preparation);

	add_implied_ranges(program);

	/* After inlining, which brings a write's bounds and the query's tests into one rule. */
	narrow_ranges(program);

	/* It binds the free key, whose values would otherwise be chosen from the same table. */
	coalesce_lookups(program);

	/* Late, so that values are chosen only for variables that nothing binds. */
	log_program("before values are chosen", program);
	choose_values(program, preparation);
	prune_unproductive(program);

	/* These two only shape the SQL, and would hide atoms from the passes above. */
	partition_bodies(program);
	defer_negations(program);
	stratify(program);
}
