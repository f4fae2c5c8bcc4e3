/* Evaluating rules about the end of an execution on the rows that a simulation has really added. */
#include "postgres.h"

#include "datalog/formula.h"
#include "decide/check.h"
#include "delta/states.h"
#include "encode/envelope/envelope.h"
#include "encode/envelope/producer.h"
#include "sqlgen/emit.h"
#include "sqlgen/evaluate.h"

typedef struct Added
{
	const Scanned *scanned;
	Predicate *rows;
	Predicate *with_today;
} Added;

struct Evidence
{
	Check *check;
	List *rules;
	List *tables;  /* Added */
	List *queries; /* by rule, once analysed */
	bool holds;
};

Evidence *
evidence_create(Check *check, List *rules)
{
	Evidence *evidence = palloc0(sizeof(Evidence));

	evidence->check = check;
	evidence->rules = rules;
	return evidence;
}

static Added *
added_rows_of(Evidence *evidence, const Predicate *table)
{
	Bitmapset *live = NULL;

	foreach_ptr (Added, known, evidence->tables)
		if (known->scanned->predicate == table)
			return known;
	foreach_ptr (Rule, rule, evidence->rules)
		live = bms_join(live, columns_read(rule, table, NULL));

	Added *added = palloc(sizeof(Added));

	added->scanned = changing_relation(evidence->check->encoder->translator, table);
	added->rows = predicate_like_table("added", table, live);
	added->rows->rows = rowset_for(evidence->check->workspace, added->rows);
	added->with_today = predicate_with_today(added->scanned, added->rows);
	evidence->tables = lappend(evidence->tables, added);
	return added;
}

static List *
atoms_on_paper(Evidence *evidence, List *atoms)
{
	List *result = NIL;

	foreach_ptr (Atom, atom, atoms)
	{
		Added *added = atom_changes(atom) ? added_rows_of(evidence, atom->predicate) : NULL;

		result = lappend(
			result,
			added ? atom_retarget(atom,
		                          atom->version == VERSION_ADDED ? added->rows : added->with_today,
		                          VERSION_NOW)
				  : atom);
	}
	return result;
}

static Formula *
formula_on_paper(Formula *formula, bool positive pg_attribute_unused(), void *evidence)
{
	return formula->atoms
	           ? formula_exists(atoms_on_paper(evidence, formula->atoms), linitial(formula->parts))
	           : formula;
}

static void
analyze_rules(Evidence *evidence)
{
	List *queries = NIL;

	foreach_ptr (Rule, rule, evidence->rules)
	{
		Rule *on_paper = rule_make(NIL, atoms_on_paper(evidence, rule->atoms),
		                           formula_rewrite(rule->where, true, formula_on_paper, evidence));

		queries =
			lappend(queries, analyze_generated(evidence->check->workspace,
		                                       psprintf("%s LIMIT 1", output_rule_sql(on_paper))));
	}
	evidence->queries = queries;
}

/* Only an instances relation has a column beyond the table's: a new instance has no previous place.
 */
static void
add_row(Datum *values, bool *nulls, void *arg)
{
	const Added *added = arg;
	Datum *kept = palloc0(sizeof(Datum) * (added->rows->arity + 1));
	bool *kept_nulls = palloc0(sizeof(bool) * (added->rows->arity + 1));
	int stored = added->rows->arity - (added->scanned->net != NULL);
	int count = 0;

	for (int i = 0; i < added->rows->arity; i++)
		if (added->rows->columns[i].name != NULL)
		{
			kept[count] = i < stored ? values[i] : (Datum) 0;
			kept_nulls[count++] = i >= stored || nulls[i];
		}
	rowset_add(added->rows->rows, kept, kept_nulls);
	pfree(kept);
	pfree(kept_nulls);
}

/* There is evidence about an instances relation only if places do not matter to the report. */
static void
copy_added_rows(Simulation *sim, Added *added)
{
	rowset_clear(added->rows->rows);
	if (added->scanned->net == NULL)
		simulation_added_rows(sim, added->scanned->predicate->relid, added->scanned->with_children,
		                      add_row, added);
	else
		foreach_ptr (Step, step, simulation_steps(sim))
			if (step->transition == NULL && step->instance->net == added->scanned->net)
				add_row(step->instance->values, step->instance->nulls, added);
}

static void
examine(void *arg)
{
	Evidence *evidence = arg;

	if (evidence->queries == NIL)
		analyze_rules(evidence);
	foreach_ptr (Added, added, evidence->tables)
		copy_added_rows(evidence->check->sim, added);
	foreach_ptr (Query, query, evidence->queries)
		evidence->holds =
			evidence->holds ||
			statement_has_rows(statement_plan_search(evidence->check->workspace, query), NULL);
}

bool
evidence_holds(Simulation *sim pg_attribute_unused(), void *arg)
{
	Evidence *evidence = arg;

	evidence->holds = false;
	if (evidence->rules != NIL)
	{
		Doubt *doubt = attempt(examine, evidence);

		/* Not knowing is not the same as no: whoever asked must not go on to conclude "never". */
		if (doubt != NULL)
			evidence->check->judge_failed = doubt;
	}
	return evidence->holds;
}
