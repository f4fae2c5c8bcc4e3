/* Constraints that the model does not impose on a new instance, but that it had better satisfy. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "common/compat.h"
#include "simulate/references.h"
#include "simulate/soft_constraints.h"

#define SAMPLE_SIZE 32

typedef struct ConstraintTrial
{
	SoftConstraint *constraint;
	Row row;
	bool holds;
} ConstraintTrial;

static void
add_constraint(SoftConstraints *constraints, Node *expression, TupleDesc desc, Calculation *test,
               RowIndex *key)
{
	SoftConstraint *constraint = palloc(sizeof(SoftConstraint));

	*constraint =
		(SoftConstraint){columns_in(expression, desc), test, key, constants_in(expression)};
	constraints->constraints = lappend(constraints->constraints, constraint);
}

static void
constraint_for(SoftConstraints *constraints, Node *test, TupleDesc desc)
{
	Dependencies *found = dependencies_of(test, NIL);

	if (found->volatile_call == NULL && found->blind_spot == NULL)
		add_constraint(constraints, test, desc, calculation_make((Expr *) test, desc), NULL);
}

static void
add_reference(SoftConstraints *constraints, ForeignKey *key, List *columns)
{
	InputReference *reference = palloc0(sizeof(InputReference));

	reference->key = *key;
	reference->key.columns = columns;
	constraints->references = lappend(constraints->references, reference);
}

/* What a row must pass to be stored today and to show in its relation. */
static List *
requirements_of(const Target *target)
{
	List *tests = list_copy(target->table->checks);

	foreach_ptr (Expr, test, list_make2(target->routing, target->filter))
		foreach_ptr (Expr, part, make_ands_implicit(test))
		{
			BooleanTest *holds = makeNode(BooleanTest);

			holds->arg = part;
			holds->booltesttype = IS_TRUE;
			holds->location = -1;
			tests = lappend(tests, holds);
		}
	return tests;
}

static void
gather_own(SoftConstraints *constraints, SimulatedNet *simulated)
{
	Table *table = simulated->target->table;
	Var *id = column_var(table->desc, simulated->net->id_column);

	foreach_ptr (Node, check, requirements_of(simulated->target))
		if (!is_not_null_check(check))
			constraint_for(constraints, check, table->desc);
	foreach_ptr (UniqueKey, key, simulated->target->keys)
		if (!list_member(key->key->expressions, id))
			add_constraint(constraints, (Node *) key->key->expressions, table->desc, NULL,
			               key->index);
	foreach_ptr (ForeignKey, key, table->foreign_keys)
		add_reference(constraints, key, key->columns);
}

/* The instance column that an output of a write copies, perhaps with a cast; or 0. */
static AttrNumber
copied_column(Node *output, TupleDesc desc)
{
	output = strip_implicit_coercions(output);
	return IsA(output, Param) && ((Param *) output)->paramid <= desc->natts
	           ? ((Param *) output)->paramid
	           : InvalidAttrNumber;
}

static Node *
parameters_to_columns(Node *node, void *desc)
{
	if (node && IsA(node, Param))
		return (Node *) column_var(desc, ((Param *) node)->paramid);
	return expression_tree_mutator(node, parameters_to_columns, desc);
}

static Node *
substitute_columns(Node *node, void *replacements)
{
	if (node && IsA(node, Var))
		return copyObject(((Node **) replacements)[((Var *) node)->varattno - 1]);
	return expression_tree_mutator(node, substitute_columns, replacements);
}

/* False for no value, but it fails if the expression does. */
static Node *
evaluates(Node *expression)
{
	NullTest *test = makeNode(NullTest);

	test->arg = (Expr *) expression;
	test->nulltesttype = IS_NOT_NULL;
	test->location = -1;
	return (Node *) make_orclause(list_make2(test, makeBoolConst(false, true)));
}

static bool
has_system_column(Node *node, void *context)
{
	if (node && IsA(node, Var))
		return ((Var *) node)->varattno <= 0;
	return expression_tree_walker(node, has_system_column, context);
}

static void
gather_from_write(SoftConstraints *constraints, SimulatedNet *simulated, Write *write)
{
	TupleDesc desc = simulated->net->desc;
	Target *target = target_of(simulated->sim, write->target);
	Table *table = target->table;
	Node **copies = palloc0(sizeof(Node *) * table->desc->natts);
	AttrNumber *origins = palloc0(sizeof(AttrNumber) * table->desc->natts);
	Bitmapset *copied = NULL;

	foreach_int (column, write->columns)
	{
		TargetEntry *output = list_nth(write->source->targetList, foreach_current_index(column));

		if ((origins[column - 1] = copied_column((Node *) output->expr, desc)) == InvalidAttrNumber)
			continue;
		copies[column - 1] = parameters_to_columns((Node *) output->expr, desc);
		copied = bms_add_member(copied, column);
		if (!IsA(output->expr, Param))
			constraint_for(constraints, evaluates(copies[column - 1]), desc);
	}
	foreach_ptr (Node, check, requirements_of(target))
		if (!has_system_column(check, NULL) &&
		    bms_is_subset(columns_in(check, table->desc), copied))
			constraint_for(constraints, substitute_columns(check, copies), desc);
	foreach_ptr (ForeignKey, key, table->foreign_keys)
	{
		List *columns = NIL;

		foreach_int (column, key->columns)
			columns = lappend_int(columns, origins[column - 1]);
		if (!list_member_int(columns, InvalidAttrNumber))
			add_reference(constraints, key, columns);
	}
}

SoftConstraints
soft_constraints_of(SimulatedNet *simulated)
{
	SoftConstraints constraints = {NIL, NIL};

	gather_own(&constraints, simulated);
	foreach_ptr (Transition, transition, simulated->sim->transitions)
		if (transition->process->net == simulated->net && transition->targets != NIL)
			foreach_ptr (Write, write, transition_action(transition)->writes)
				gather_from_write(&constraints, simulated, write);
	return constraints;
}

static void
test_constraint(void *arg)
{
	ConstraintTrial *test = arg;

	if (test->constraint->test)
		test->holds = calculation_holds(test->constraint->test, test->row, true);
	else
		test->holds = row_index_find(test->constraint->key, test->row, 1) == NIL;
}

bool
soft_constraint_holds(Simulation *sim, SoftConstraint *constraint, Row row)
{
	ConstraintTrial test = {constraint, row, false};

	return simulation_attempt(sim, test_constraint, &test) == NULL && test.holds;
}

static char *
sample_sql(TupleDesc desc, ForeignKey *key, Row row, Bitmapset *open)
{
	StringInfoData outputs;
	StringInfoData tests;

	initStringInfo(&outputs);
	initStringInfo(&tests);
	foreach_int (column, key->columns)
	{
		int i = foreach_current_index(column);
		const char *name = quote_identifier(
			get_attname(key->referenced, list_nth_int(key->referenced_columns, i), false));

		appendStringInfo(&outputs, "%s%s::text", i > 0 ? ", " : "", name);
		appendStringInfo(&tests, "%s%s IS NOT NULL", i > 0 ? " AND " : "", name);
		if (!bms_is_member(column, open) && !row.nulls[column - 1])
			appendStringInfo(
				&tests, " AND %s::text = %s", name,
				quote_literal_cstr(column_as_text(desc, column, row.values[column - 1])));
	}
	return psprintf("SELECT %s FROM %s WHERE %s LIMIT %d", outputs.data,
	                relation_sql_name(key->referenced), tests.data, SAMPLE_SIZE);
}

static bool
keep_sample(TupleTableSlot *row, void *arg)
{
	InputReference *reference = arg;
	MemoryContext context = MemoryContextSwitchTo(GetMemoryChunkContext(reference));
	List *values = NIL;

	for (int i = 0; i < row->tts_nvalid; i++)
		values = lappend(values, TextDatumGetCString(row->tts_values[i]));
	reference->samples = lappend(reference->samples, values);
	MemoryContextSwitchTo(context);
	return true;
}

List *
reference_samples(SimulatedNet *simulated, InputReference *reference, Row row, Bitmapset *open)
{
	Oid referenced = reference->key.referenced;

	if (!may_look_into(referenced))
		return NIL;

	char *sql = sample_sql(simulated->net->desc, &reference->key, row, open);

	if (reference->sql == NULL || strcmp(sql, reference->sql) != 0)
	{
		reference->samples = NIL;
		sql_run(simulated->sim->workspace, sql, keep_sample, reference);
		reference->sql = MemoryContextStrdup(simulated->sim->context, sql);
	}
	return reference->samples;
}
