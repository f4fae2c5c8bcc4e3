/* Flattening a view into the tables that its rows come from and the tests that they pass. */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"

#include "catalog/lineage.h"
#include "catalog/table.h"
#include "common/compat.h"

/* One query level. An entry that has neither a varno nor outputs is opaque. */
typedef struct LineageLevel
{
	Lineage *lineage;
	Query *query;
	int *varnos;    /* of the tables, by range table index */
	List **outputs; /* of the subqueries, likewise */
} LineageLevel;

typedef struct Substitution
{
	const LineageLevel *level;
	bool failed;
} Substitution;

static List *flatten(Lineage *lineage, Query *query);
static ColumnLineage *derive(const LineageLevel *level, Node *expression);

static ColumnLineage *
derive_column(const LineageLevel *level, const Var *var)
{
	ColumnLineage *lineage = palloc0(sizeof(ColumnLineage));

	if (var->varlevelsup > 0)
		return lineage;

	RangeTblEntry *rte = rt_fetch(var->varno, level->query->rtable);

	if (var->varattno <= 0 && rte->rtekind != RTE_RELATION)
		return lineage;
	if (rte->rtekind == RTE_JOIN)
		return derive(level, list_nth(rte->joinaliasvars, var->varattno - 1));
	if (level->outputs[var->varno] != NIL)
		return list_nth(level->outputs[var->varno], var->varattno - 1);
	if (level->varnos[var->varno] != 0)
	{
		lineage->expression = (Node *) makeVar(level->varnos[var->varno], var->varattno,
		                                       var->vartype, var->vartypmod, var->varcollid, 0);
		lineage->sources = list_make1(lineage->expression);
	}
	return lineage;
}

static Node *
substitute(Node *node, void *context)
{
	Substitution *substitution = context;

	if (node == NULL || substitution->failed)
		return node;
	if (IsA(node, Var))
	{
		Node *expression = derive_column(substitution->level, (Var *) node)->expression;

		/* Only plain columns are carried upwards, or nested views could double at each level. */
		substitution->failed =
			expression == NULL || !IsA(strip_implicit_coercions(expression), Var);
		return substitution->failed ? node : expression;
	}
	substitution->failed =
		IsA(node, SubLink) || IsA(node, Aggref) || IsA(node, WindowFunc) || IsA(node, GroupingFunc);
	return substitution->failed ? node : expression_tree_mutator(node, substitute, context);
}

static ColumnLineage *
derive(const LineageLevel *level, Node *expression)
{
	ColumnLineage *lineage = palloc0(sizeof(ColumnLineage));
	Substitution substitution = {.level = level};

	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	expression = compat_ungroup(level->query, expression);
	foreach_node (Var, var, pull_vars_of_level(expression, 0))
	{
		Var local = *var;

		local.varlevelsup = 0; /* it may stand in a subquery */
		lineage->sources =
			list_concat_unique(lineage->sources, derive_column(level, &local)->sources);
	}
	expression = substitute(expression, &substitution);
	if (!substitution.failed && !contain_mutable_functions(expression))
		lineage->expression = expression;
	return lineage;
}

static void
add_filters(const LineageLevel *level, Node *quals)
{
	check_stack_depth();
	if (is_andclause(quals))
		foreach_ptr (Node, part, ((BoolExpr *) quals)->args)
			add_filters(level, part);
	else if (quals != NULL)
		level->lineage->filters = lappend(level->lineage->filters, derive(level, quals));
}

static void
add_entry(LineageLevel *level, int index)
{
	RangeTblEntry *rte = rt_fetch(index, level->query->rtable);

	if (rte->rtekind == RTE_SUBQUERY)
		level->outputs[index] = flatten(level->lineage, rte->subquery);
	else if (rte->rtekind == RTE_RELATION)
	{
		level->lineage->tables = lappend(level->lineage->tables, rte);
		level->varnos[index] = list_length(level->lineage->tables);
	}
}

/* The nullable side of an outer join stays opaque: a result row needs no row from it. */
static void
add_from_item(LineageLevel *level, Node *item)
{
	check_stack_depth();
	if (IsA(item, RangeTblRef))
	{
		add_entry(level, ((RangeTblRef *) item)->rtindex);
		return;
	}

	JoinExpr *join = castNode(JoinExpr, item);

	if (join->jointype == JOIN_INNER || join->jointype == JOIN_LEFT)
		add_from_item(level, join->larg);
	if (join->jointype == JOIN_INNER || join->jointype == JOIN_RIGHT)
		add_from_item(level, join->rarg);
	if (join->jointype == JOIN_INNER)
		add_filters(level, join->quals);
}

/* Which rows pass is no function of each row, so the filter is opaque. */
static void
add_limit(Lineage *lineage, int first_table)
{
	lineage->filters = lappend(lineage->filters, palloc0(sizeof(ColumnLineage)));
	for (int varno = first_table; varno <= list_length(lineage->tables); varno++)
		lineage->limited = bms_add_member(lineage->limited, varno);
}

/* Returns the ColumnLineage of each of the query's columns. */
static List *
flatten(Lineage *lineage, Query *query)
{
	int size = list_length(query->rtable) + 1;
	LineageLevel level = {lineage, query, palloc0(size * sizeof(int)),
	                      palloc0(size * sizeof(List *))};
	bool may_invent_rows = query->groupingSets != NIL || (query->hasAggs && !query->groupClause);
	int first_table = list_length(lineage->tables) + 1;
	List *columns = NIL;

	lineage->has_windows |= query->hasWindowFuncs;
	if (!may_invent_rows)
	{
		foreach_ptr (Node, item, query->jointree->fromlist)
			add_from_item(&level, item);
		add_filters(&level, query->jointree->quals);
		add_filters(&level, query->havingQual);
	}
	if (query->limitCount != NULL || query->limitOffset != NULL)
		add_limit(lineage, first_table);
	foreach_node (TargetEntry, entry, query->targetList)
		columns = lappend(columns, derive(&level, (Node *) entry->expr));
	return columns;
}

Lineage *
lineage_of(Query *query)
{
	Lineage *lineage = palloc0(sizeof(Lineage));

	lineage->columns = flatten(lineage, query);
	return lineage;
}

/* Whether the comparison finds at most one row by this column. */
static bool
is_key(const Lineage *lineage, const Var *column, const OpExpr *comparison)
{
	Table *table = table_describe(lineage_relid(lineage, column->varno));

	if (!table->partitioned && has_subclass(table->relid))
		return false;
	foreach_ptr (Key, key, table->keys)
	{
		Var *first = linitial(key->expressions);

		if (!key->is_exclusion && key->predicate == NULL && list_length(key->expressions) == 1 &&
		    IsA(first, Var) && first->varattno == column->varattno &&
		    linitial_oid(key->operators) == comparison->opno &&
		    linitial_oid(key->collations) == comparison->inputcollid)
			return true;
	}
	return false;
}

static Var *
bare_column(Node *node)
{
	while (IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;
	return IsA(node, Var) ? (Var *) node : NULL;
}

static Lookup *
as_lookup(const Lineage *lineage, ColumnLineage *filter, int start, List *reached)
{
	OpExpr *comparison = (OpExpr *) filter->expression;

	if (!is_opclause(comparison) || list_length(comparison->args) != 2)
		return NULL;

	Var *left = bare_column(linitial(comparison->args));
	Var *right = bare_column(lsecond(comparison->args));

	if (left == NULL || right == NULL || (left->varno != start && right->varno != start))
		return NULL;

	Lookup *lookup = palloc(sizeof(Lookup));

	*lookup = left->varno == start ? (Lookup){filter, left, right} : (Lookup){filter, right, left};
	if (list_member_int(reached, lookup->key->varno) || !is_key(lineage, lookup->key, comparison))
		return NULL;
	return lookup;
}

List *
lineage_lookups(const Lineage *lineage, int start)
{
	List *reached = list_make1_int(start);
	List *lookups = NIL;

	for (int i = 0; i < list_length(reached); i++)
		foreach_ptr (ColumnLineage, filter, lineage->filters)
		{
			Lookup *lookup = as_lookup(lineage, filter, list_nth_int(reached, i), reached);

			CHECK_FOR_INTERRUPTS();
			if (lookup == NULL)
				continue;
			lookups = lappend(lookups, lookup);
			reached = lappend_int(reached, lookup->key->varno);
		}
	return lookups;
}

static NamedColumns *
columns_named_in(Query *query, RangeTblEntry *rte)
{
	NamedColumns *named = palloc0(sizeof(NamedColumns));

	named->rte = rte;
	foreach_member (member, compat_named_columns(query, rte))
		named->columns =
			bms_add_member(named->columns, Max(member + FirstLowInvalidHeapAttributeNumber, 0));
	return named;
}

static bool
collect_named_columns(Node *node, void *found)
{
	if (node == NULL)
		return false;
	if (!IsA(node, Query))
		return expression_tree_walker(node, collect_named_columns, found);
	foreach_node (RangeTblEntry, rte, ((Query *) node)->rtable)
		if (rte->rtekind == RTE_RELATION)
			*(List **) found = lappend(*(List **) found, columns_named_in((Query *) node, rte));
	return query_tree_walker((Query *) node, collect_named_columns, found, QTW_IGNORE_JOINALIASES);
}

List *
named_columns(Query *query)
{
	List *found = NIL;

	collect_named_columns((Node *) query, &found);
	return found;
}
