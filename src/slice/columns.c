/* Which columns of which tables a query reads. */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "parser/parsetree.h"

#include "catalog/parse.h"
#include "common/attempt.h"
#include "common/compat.h"
#include "effects/dependencies.h"
#include "slice/columns.h"

typedef struct ColumnSearch
{
	Query *query;
	List *keep;
	List *reads;
} ColumnSearch;

typedef struct ColumnWalk
{
	List *levels; /* the enclosing queries, innermost first */
	List **reads;
} ColumnWalk;

static bool walk(Node *node, void *context);

static ColumnsRead *
find_read(List *reads, Oid relid)
{
	foreach_ptr (ColumnsRead, read, reads)
		if (read->relid == relid)
			return read;
	return NULL;
}

static void
add_column(List **reads, Oid relid, AttrNumber column)
{
	ColumnsRead *read = find_read(*reads, relid);

	if (read == NULL)
	{
		read = palloc0(sizeof(ColumnsRead));
		read->relid = relid;
		*reads = lappend(*reads, read);
	}

	/* A system column, such as xmin, changes with any other. */
	read->columns = bms_add_member(read->columns, Max(column, WHOLE_ROW));
}

static void
walk_var(const Var *var, const ColumnWalk *from)
{
	ColumnWalk level = {list_copy_tail(from->levels, (int) var->varlevelsup), from->reads};
	RangeTblEntry *rte = rt_fetch(var->varno, linitial_node(Query, level.levels)->rtable);

	if (rte->rtekind == RTE_RELATION)
		add_column(level.reads, rte->relid, var->varattno);
	else if (rte->rtekind == RTE_JOIN)
		walk(var->varattno > 0 ? list_nth(rte->joinaliasvars, var->varattno - 1)
		                       : (void *) rte->joinaliasvars,
		     &level);
}

static bool
walk(Node *node, void *context)
{
	ColumnWalk *outer = context;

	if (node == NULL)
		return false;
	if (IsA(node, Var))
		walk_var((Var *) node, outer);
	if (!IsA(node, Query))
		return expression_tree_walker(node, walk, context);

	ColumnWalk inner = {lcons(node, list_copy(outer->levels)), outer->reads};

	return query_tree_walker((Query *) node, walk, &inner, QTW_IGNORE_JOINALIASES);
}

static void
expand_and_walk(void *arg)
{
	ColumnSearch *search = arg;

	walk((Node *) views_expand(search->query, search->keep), &(ColumnWalk){NIL, &search->reads});
}

List *
columns_read_through_views(Query *query, List *keep)
{
	ColumnSearch search = {query, keep, NIL};

	if (attempt(expand_and_walk, &search) != NULL)
		foreach_ptr (TableRead, read, dependencies_of((Node *) query, keep)->reads)
			add_column(&search.reads, read->relid, WHOLE_ROW);
	return search.reads;
}

Bitmapset *
columns_read_of(List *reads, Oid relid)
{
	const ColumnsRead *read = find_read(reads, relid);

	return read ? read->columns : NULL;
}
