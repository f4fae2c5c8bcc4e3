/*
 * Refusing a write that its table's constraints would always refuse.
 *
 * A step that a constraint refuses does not happen, so such a write would make its table look
 * final. Far more likely the table has changed, and the application with it. The test is constant
 * folding: the write's literals and the fixed defaults are put into each constraint.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "effects/triggers.h"
#include "model/action/feasible.h"

static Node *
literal_or_null(Expr *value)
{
	return IsA(strip_implicit_coercions((Node *) value), Const) ? (Node *) value : NULL;
}

/* By attribute number - 1, the value that every written row has, or NULL. */
static Node **
known_values(const Table *table, const Write *write)
{
	Node **values = palloc0(table->desc->natts * sizeof(Node *));

	for (int i = 0; write->command == CMD_INSERT && i < table->desc->natts; i++)
		if (table->defaults[i].kind == DEFAULT_FIXED)
			values[i] = literal_or_null(table->defaults[i].expression);
	foreach_int (column, write->columns)
		values[column - 1] =
			write->source == NULL
				? NULL
				: literal_or_null(list_nth_node(TargetEntry, write->source->targetList,
		                                        foreach_current_index(column))
		                              ->expr);
	return values;
}

static bool
domain_forbids_null(Oid type)
{
	while (get_typtype(type) == TYPTYPE_DOMAIN)
	{
		Form_pg_type domain =
			(Form_pg_type) GETSTRUCT(SearchSysCacheCopy1(TYPEOID, ObjectIdGetDatum(type)));

		if (domain->typnotnull)
			return true;
		type = domain->typbasetype;
	}
	return false;
}

/* A domain's own constraints keep the planner from folding, so its base value is used. */
static Node *
put_values(Node *node, void *values)
{
	if (node == NULL)
		return NULL;
	if (!IsA(node, Var))
		return expression_tree_mutator(node, put_values, values);

	Node *value =
		((Var *) node)->varattno > 0 ? ((Node **) values)[((Var *) node)->varattno - 1] : NULL;

	while (value != NULL && IsA(value, CoerceToDomain))
		value = (Node *) ((CoerceToDomain *) value)->arg;
	return value ? value : node;
}

static bool
always_fails(Node *check, Node **values)
{
	const Const *result = (const Const *) eval_const_expressions(NULL, put_values(check, values));

	return IsA(result, Const) && !result->constisnull && !DatumGetBool(result->constvalue);
}

/* The first column with a known value that a constraint refuses, or 0. */
static AttrNumber
refused_column(const Table *table, Node **values)
{
	for (int i = 0; i < table->desc->natts; i++)
		if (values[i] != NULL && ((Const *) strip_implicit_coercions(values[i]))->constisnull &&
		    domain_forbids_null(TupleDescAttr(table->desc, i)->atttypid))
			return i + 1;
	foreach_ptr (Node, check, table->checks)
		foreach_node (Var, column, always_fails(check, values) ? pull_var_clause(check, 0) : NIL)
			if (column->varattno > 0 && values[column->varattno - 1] != NULL)
				return column->varattno;
	return InvalidAttrNumber;
}

void
require_feasible(const Write *write)
{
	if (write->command == CMD_DELETE)
		return;

	const Table *table = table_describe(write->target);
	Node **values = known_values(table, write);

	if (refused_column(table, values) == InvalidAttrNumber)
		return;

	/* A trigger may supply the value, or send the row elsewhere. */
	SideEffects effects = side_effects_of(write->target, write->command);

	foreach_member (column, effects.columns)
		values[column - 1] = NULL;

	AttrNumber column = refused_column(table, values);

	if (column == InvalidAttrNumber || effects.reach == REACHES_ANYTHING)
		return;
	ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
	        errmsg("the %s table %s can never succeed",
	               write->command == CMD_INSERT ? "INSERT into" : "UPDATE of",
	               relation_label(write->target)),
	        list_member_int(write->columns, column)
	            ? errdetail("A constraint refuses the value that it gives column \"%s\".",
	                        get_attname(write->target, column, false))
	            : errdetail("It leaves out column \"%s\", which needs a value.",
	                        get_attname(write->target, column, false)),
	        errhint("Give the column the value that the application gives it."));
}
