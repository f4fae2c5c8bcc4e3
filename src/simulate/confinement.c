/*
 * Finding tests that confine a column of a change's new row to finitely many values: =, IN, a short
 * range, a join with a table's column, and any AND or OR of those.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "effects/functions.h"
#include "simulate/confinement.h"

#define MAX_VALUES 512

typedef struct Confiner
{
	PreparedAction *action;
	AttrNumber column;
	ValueType type;
	bool in_check;
} Confiner;

static Node *
bare(Node *node)
{
	while (node && IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	return node;
}

static bool
is_the_column(const Confiner *confiner, Node *node)
{
	node = bare(node);
	if (confiner->in_check)
		return IsA(node, CoerceToDomainValue) ||
		       (IsA(node, Var) && ((Var *) node)->varattno == confiner->column);
	return IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN &&
	       ((Param *) node)->paramid ==
	           new_row_parameter(confiner->action->net->net, confiner->column);
}

static bool
is_open(Node *node, void *context)
{
	const Confiner *confiner = context;
	const Net *net = confiner->action->net->net;

	if (node == NULL)
		return false;
	if (IsA(node, Param))
		return ((Param *) node)->paramkind != PARAM_EXTERN ||
		       (((Param *) node)->paramid > new_row_parameter(net, 0) &&
		        ((Param *) node)->paramid != clock_parameter(net));
	return IsA(node, Var) || IsA(node, SubLink) || IsA(node, CoerceToDomainValue) ||
	       expression_tree_walker(node, is_open, context);
}

/* Whether it is known before the choice, from the old row and the time. */
static bool
is_known(const Confiner *confiner, Node *node)
{
	if (is_open(node, unconstify(Confiner *, confiner)))
		return false;

	Dependencies *found = dependencies_of(node, NIL);

	return !found->reads && !found->blind_spot && !found->volatile_call && !found->reads_clock;
}

static bool
operator_is(Oid opno, Oid collation, const char *name)
{
	return opno < FirstNormalObjectId && strcmp(get_opname(opno), name) == 0 &&
	       (!OidIsValid(collation) || get_collation_isdeterministic(collation));
}

/* Whether values of that type can be told apart as the column's are. */
static bool
fits(const Confiner *confiner, Oid type)
{
	return type == confiner->type.type ||
	       (values_comparable(confiner->type.type, type) && type != FLOAT4OID &&
	        type != FLOAT8OID && type != BPCHAROID &&
	        (values_kind(type) != VALUES_MOMENT || type == DATEOID ||
	         confiner->type.type == DATEOID));
}

static List *
origin_of_value(const Confiner *confiner, Node *value, bool is_array)
{
	Oid type = getBaseType(exprType(value));

	if (is_array)
		type = getBaseType(get_element_type(type));
	if (!is_known(confiner, value) || !fits(confiner, type))
		return NIL;

	ValueOrigin *origin = palloc0(sizeof(ValueOrigin));

	origin->value = calculation_make((Expr *) value, NULL);
	origin->type = type;
	origin->is_array = is_array;
	origin->in_check = confiner->in_check;
	return list_make1(origin);
}

/* What the column is compared with by the operator, which is read as if the column came first. */
static Node *
compared_with(const Confiner *confiner, Node *node, const char *name, const char *commuted)
{
	OpExpr *test = (OpExpr *) node;

	if (!IsA(node, OpExpr) || list_length(test->args) != 2)
		return NULL;
	if (is_the_column(confiner, linitial(test->args)) &&
	    operator_is(test->opno, test->inputcollid, name))
		return lsecond(test->args);
	if (is_the_column(confiner, lsecond(test->args)) &&
	    operator_is(test->opno, test->inputcollid, commuted))
		return linitial(test->args);
	return NULL;
}

static List *
origin_of_table(const Confiner *confiner, const Query *query, Node *node)
{
	Var *var = (Var *) bare(node);

	if (var == NULL || !IsA(var, Var) || var->varlevelsup > 0 || var->varattno <= 0)
		return NIL;

	RangeTblEntry *rte = rt_fetch(var->varno, query->rtable);

	if (rte->rtekind != RTE_RELATION || !fits(confiner, getBaseType(var->vartype)) ||
	    (rte->relkind != RELKIND_RELATION && rte->relkind != RELKIND_PARTITIONED_TABLE))
		return NIL;

	ValueOrigin *origin = palloc0(sizeof(ValueOrigin));

	origin->overlay = overlay_of(confiner->action->net->sim, rte->relid, rte->inh);
	origin->column = var->varattno;
	return list_make1(origin);
}

static List *
origin_of_join(const Confiner *confiner, const Query *query, Node *test)
{
	List *origins = NIL;

	if (!is_andclause(test))
		return test ? origin_of_table(confiner, query, compared_with(confiner, test, "=", "="))
		            : NIL;
	foreach_ptr (Node, part, ((BoolExpr *) test)->args)
		origins = origins ? origins : origin_of_join(confiner, query, part);
	return origins;
}

static List *
origin_of_sublink(const Confiner *confiner, SubLink *link)
{
	Query *query = castNode(Query, link->subselect);

	if (query->hasAggs || query->groupingSets || query->havingQual || query->setOperations)
		return NIL;
	if (link->subLinkType == EXISTS_SUBLINK)
		return origin_of_join(confiner, query, query->jointree->quals);

	Node *output =
		link->subLinkType == ANY_SUBLINK ? compared_with(confiner, link->testexpr, "=", "=") : NULL;

	if (output == NULL || !IsA(bare(output), Param))
		return NIL;
	return origin_of_table(confiner, query,
	                       (Node *) linitial_node(TargetEntry, query->targetList)->expr);
}

static bool
is_countable(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID || type == DATEOID;
}

static Node *
bound_among(const Confiner *confiner, List *tests, const char *const names[4])
{
	foreach_ptr (Node, test, tests)
		for (int i = 0; i < 4; i += 2)
		{
			Node *bound = compared_with(confiner, test, names[i], names[i + 1]);

			if (bound && is_countable(exprType(bound)) && is_known(confiner, bound))
				return bound;
		}
	return NULL;
}

static List *
origin_of_range(const Confiner *confiner, List *tests)
{
	Node *lower = bound_among(confiner, tests, (const char *const[]){">=", "<=", ">", "<"});
	Node *upper = bound_among(confiner, tests, (const char *const[]){"<=", ">=", "<", ">"});
	List *origins = lower && upper && is_countable(confiner->type.type)
	                    ? origin_of_value(confiner, lower, false)
	                    : NIL;

	foreach_ptr (ValueOrigin, origin, origins)
	{
		origin->upper = calculation_make((Expr *) upper, NULL);
		origin->upper_type = exprType(upper);
	}
	return origins;
}

static List *origins_of(const Confiner *confiner, Node *test);

/* Any one part will do, and a list of values is likely to be shorter than a table or a range. */
static List *
origins_of_all(const Confiner *confiner, List *tests)
{
	List *fallback = NIL;

	foreach_ptr (Node, test, tests)
	{
		List *origins = origins_of(confiner, test);

		if (origins && ((ValueOrigin *) linitial(origins))->value)
			return origins;
		fallback = fallback ? fallback : origins;
	}
	return fallback ? fallback : origin_of_range(confiner, tests);
}

static List *
origins_of_any(const Confiner *confiner, List *tests)
{
	List *all = NIL;

	foreach_ptr (Node, test, tests)
	{
		List *origins = origins_of(confiner, test);

		if (origins == NIL)
			return NIL;
		all = list_concat(all, origins);
	}
	return all;
}

static List *
origins_of(const Confiner *confiner, Node *test)
{
	check_stack_depth();
	if (is_andclause(test))
		return origins_of_all(confiner, ((BoolExpr *) test)->args);
	if (is_orclause(test))
		return origins_of_any(confiner, ((BoolExpr *) test)->args);
	if (IsA(test, SubLink))
		return origin_of_sublink(confiner, (SubLink *) test);
	if (IsA(test, NullTest))
		return ((NullTest *) test)->nulltesttype == IS_NULL &&
		               !type_is_rowtype(confiner->type.type) &&
		               is_the_column(confiner, (Node *) ((NullTest *) test)->arg)
		           ? list_make1(palloc0(sizeof(ValueOrigin)))
		           : NIL;
	if (IsA(test, ScalarArrayOpExpr))
	{
		ScalarArrayOpExpr *in = (ScalarArrayOpExpr *) test;

		return in->useOr && operator_is(in->opno, in->inputcollid, "=") &&
		               is_the_column(confiner, linitial(in->args))
		           ? origin_of_value(confiner, lsecond(in->args), true)
		           : NIL;
	}

	Node *value = compared_with(confiner, test, "=", "=");

	return value ? origin_of_value(confiner, value, false) : NIL;
}

List *
confinement_of(PreparedAction *action, AttrNumber column, List *conjuncts)
{
	Table *table = action->net->target->table;
	Confiner confiner = {action, column, column_base_type(table->desc, column), false};
	Oid declared = TupleDescAttr(table->desc, column - 1)->atttypid;
	List *tests = NIL;

	foreach_ptr (Reading, conjunct, conjuncts)
		tests = lappend(tests, linitial_node(TargetEntry, conjunct->query->targetList)->expr);

	List *origins = origins_of_all(&confiner, tests);

	confiner.in_check = true;
	return origins ? origins
	               : origins_of_all(&confiner,
	                                list_concat_copy(table->checks, declared == confiner.type.type
	                                                                    ? NIL
	                                                                    : domain_checks(declared)));
}

static void
add_value(List **values, ValueType type, Oid own_type, Datum datum)
{
	Const *value = makeConst(own_type, -1, type.collation, get_typlen(own_type), datum, false,
	                         get_typbyval(own_type));

	if (own_type != type.type || type.typmod >= 0)
		value = values_fit(type, value);
	if (value)
		*values = lappend(*values, value);
}

static int64
as_integer(Oid type, Datum value)
{
	return type == INT8OID   ? DatumGetInt64(value)
	       : type == INT2OID ? DatumGetInt16(value)
	                         : DatumGetInt32(value);
}

static bool
range_values(const ValueOrigin *origin, ValueType type, Datum lower, ParamListInfo parameters,
             List **values)
{
	bool isnull;
	Datum upper = calculation_with(origin->upper, (Row){NULL, NULL}, parameters, &isnull);

	if (isnull)
		return !origin->in_check;

	int64 first = as_integer(origin->type, lower);
	int64 last = as_integer(origin->upper_type, upper);

	if (first <= last && (uint64) last - (uint64) first >= MAX_VALUES)
		return false;
	for (int64 i = 0; first <= last && i <= last - first; i++)
		if (type.type == DATEOID)
			add_value(values, type, DATEOID, Int32GetDatum((int32) (first + i)));
		else
			add_value(values, type, INT8OID, Int64GetDatum(first + i));
	return true;
}

static bool
table_values(const ValueOrigin *origin, ValueType type, List **values)
{
	List *rows = row_index_all(row_index_on(origin->overlay, NIL), MAX_VALUES);
	Oid own_type = column_base_type(origin->overlay->desc, origin->column).type;

	foreach_ptr (RowVersion, version, rows)
		if (!version->row.nulls[origin->column - 1])
			add_value(values, type, own_type, version->row.values[origin->column - 1]);
	return list_length(rows) < MAX_VALUES && origin->overlay->first_unknown == NULL;
}

bool
origin_values(const ValueOrigin *origin, ValueType type, ParamListInfo parameters, List **values)
{
	if (origin->value == NULL)
		return origin->overlay == NULL || table_values(origin, type, values);

	bool isnull;
	bool has_null = false;
	Datum value = calculation_with(origin->value, (Row){NULL, NULL}, parameters, &isnull);

	if (isnull)
		return !origin->in_check;
	if (origin->upper)
		return range_values(origin, type, value, parameters, values);
	if (!origin->is_array)
	{
		add_value(values, type, origin->type, value);
		return true;
	}

	ArrayIterator elements = array_create_iterator(DatumGetArrayTypeP(value), 0, NULL);

	while (array_iterate(elements, &value, &isnull))
		if (isnull)
			has_null = true;
		else
			add_value(values, type, origin->type, value);
	return !(has_null && origin->in_check);
}
