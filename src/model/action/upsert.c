/*
 * From ON CONFLICT DO UPDATE to an UPDATE of the row that collides with the excluded one, whose
 * columns are parameters.
 */
#include "postgres.h"

#include "access/genam.h"
#include "catalog/pg_type.h"
#include "rewrite/rewriteManip.h"
#include "utils/lsyscache.h"
#include "utils/rel.h"

#include "common/compat.h"
#include "model/action/input.h"
#include "model/action/target.h"
#include "model/action/update.h"

/* The attribute numbers of plain columns; NIL if there is an expression among them. */
static List *
plain_columns(List *expressions)
{
	List *columns = NIL;

	foreach_ptr (Node, expression, expressions)
	{
		if (!IsA(expression, Var))
			return NIL;
		columns = lappend_int(columns, ((Var *) expression)->varattno);
	}
	return columns;
}

/* The columns that ON CONFLICT names, itself or through a constraint; NIL if it names more. */
static List *
arbiter_columns(const OnConflictExpr *clause)
{
	List *expressions = NIL;

	if (OidIsValid(clause->constraint))
	{
		Oid relid = get_constraint_index(clause->constraint);
		Relation index = index_open(relid, AccessShareLock);
		List *columns = NIL;

		for (int i = 0; index->rd_index->indisunique && i < index->rd_index->indnkeyatts; i++)
			columns = lappend_int(columns, index->rd_index->indkey.values[i]);
		index_close(index, NoLock);
		return columns;
	}
	foreach_node (InferenceElem, element, clause->arbiterElems)
	{
		if (OidIsValid(element->infercollid) || OidIsValid(element->inferopclass))
			return NIL;
		expressions = lappend(expressions, element->expr);
	}
	return clause->arbiterWhere ? NIL : plain_columns(expressions);
}

static const Key *
arbiter_key(const ActionSource *source, const Table *table, const OnConflictExpr *clause)
{
	List *wanted = arbiter_columns(clause);
	int location = exprLocation((Node *) clause->arbiterElems);

	if (wanted == NIL)
		refuse(source, location, ERRCODE_FEATURE_NOT_SUPPORTED,
		       "Write an UPDATE, followed by an INSERT.",
		       "ON CONFLICT DO UPDATE needs a unique key on plain columns that covers every row");
	foreach_ptr (Key, key, table->keys)
	{
		List *columns = plain_columns(key->expressions);

		if (!key->is_exclusion && key->predicate == NULL &&
		    list_difference_int(columns, wanted) == NIL &&
		    list_difference_int(wanted, columns) == NIL)
			return key;
	}
	refuse(source, location, ERRCODE_INVALID_COLUMN_REFERENCE,
	       "Name the columns of one unique key of the table.",
	       "there is no unique key matching the ON CONFLICT specification");
}

/* An index's operator may be that of a type with the same representation, as text for varchar. */
static Expr *
as_operand(Node *value, Oid type)
{
	if (IsPolymorphicType(type) || type == RECORDOID)
		type = getBaseType(exprType(value));
	if (exprType(value) == type)
		return (Expr *) value;
	return (Expr *) makeRelabelType((Expr *) value, type, -1, exprCollation(value),
	                                COERCE_IMPLICIT_CAST);
}

static Expr *
is_null(Node *value)
{
	NullTest *test = makeNode(NullTest);

	test->arg = copyObjectImpl(value);
	test->nulltesttype = IS_NULL;
	test->location = -1;
	return (Expr *) test;
}

/* For each column of the key, the test that the target's row and the excluded one agree. */
static List *
collision_tests(const Net *net, const Table *table, const Key *key)
{
	List *tests = NIL;

	foreach_node (Var, column, key->expressions)
	{
		Oid equality = list_nth_oid(key->operators, foreach_current_index(column));
		Node *present = copyObjectImpl(column);
		Node *excluded = input_for_column(excluded_parameter(net, column->varattno),
		                                  TupleDescAttr(table->desc, column->varattno - 1), -1);
		Oid left, right;

		op_input_types(equality, &left, &right);

		Expr *test = make_opclause(equality, BOOLOID, false, as_operand(present, left),
		                           as_operand(excluded, right), InvalidOid,
		                           list_nth_oid(key->collations, foreach_current_index(column)));

		set_opfuncid((OpExpr *) test);
		if (key->nulls_collide)
			test = make_orclause(
				list_make2(test, make_andclause(list_make2(is_null(present), is_null(excluded)))));
		tests = lappend(tests, test);
	}
	return tests;
}

typedef struct ExcludedRow
{
	const Net *net;
	const Table *table;
} ExcludedRow;

static Node *
excluded_to_parameter(Var *var, replace_rte_variables_context *context)
{
	const ExcludedRow *row = context->callback_arg;

	if (var->varattno == InvalidAttrNumber)
		return input_row(row->table->relid, excluded_parameter(row->net, 0), var->location);
	return input_for_column(excluded_parameter(row->net, var->varattno),
	                        TupleDescAttr(row->table->desc, var->varattno - 1), var->location);
}

/* SET id = excluded.id changes nothing where the rows collide on id, and ORMs write it. */
static List *
without_key_assignments(const OnConflictExpr *clause, List *conflict_columns, List *row_key)
{
	List *assignments = NIL;

	foreach_node (TargetEntry, assignment, clause->onConflictSet)
	{
		const Var *value = (const Var *) assignment->expr;

		if (!IsA(value, Var) || value->varno != clause->exclRelIndex ||
		    value->varattno != assignment->resno ||
		    !list_member_int(conflict_columns, assignment->resno) ||
		    !list_member_int(row_key, assignment->resno))
			assignments = lappend(assignments, assignment);
	}
	return assignments;
}

void
add_conflict_update(const ActionSource *source, const Query *insert, Write *write)
{
	const OnConflictExpr *clause = insert->onConflict;
	const Table *table = table_describe(write->target);
	const Key *key = arbiter_key(source, table, clause);
	List *columns = plain_columns(key->expressions);
	List *tests = collision_tests(source->net, table, key);
	Query *update = copyObjectImpl(insert);
	RangeTblRef *from = makeNode(RangeTblRef);

	Assert(insert->resultRelation == 1);
	from->rtindex = 1;
	if (clause->onConflictWhere != NULL)
		tests = lappend(tests, clause->onConflictWhere);
	update->commandType = CMD_UPDATE;
	update->override = OVERRIDING_NOT_SET;
	update->onConflict = NULL;
	update->rtable = list_truncate(update->rtable, 1);
#if PG_VERSION_NUM >= 160000
	update->rteperminfos = list_truncate(update->rteperminfos, 1);
#endif
	linitial_node(RangeTblEntry, update->rtable)->inh = table->partitioned;
	update->jointree = makeFromExpr(list_make1(from), (Node *) make_ands_explicit(tests));
	update->targetList = without_key_assignments(clause, columns, target_key(table));
	update->hasSubLinks = checkExprHasSubLink((Node *) list_make2(update->targetList, tests));
	if (!update->hasSubLinks)
	{
		update->cteList = NIL;
		update->hasRecursive = false;
	}
	update = (Query *) replace_rte_variables((Node *) update, clause->exclRelIndex, 0,
	                                         excluded_to_parameter,
	                                         &(ExcludedRow){source->net, table}, NULL);
	write->on_conflict = update_write(source, update);
	write->conflict_columns = write->on_conflict ? columns : NIL;
}
