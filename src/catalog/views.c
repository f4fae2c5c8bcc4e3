/* Putting each view's definition in its place, without the rewriter's privileges and policies. */
#include "postgres.h"

#include "access/relation.h"
#include "miscadmin.h"
#include "rewrite/prs2lock.h"
#include "rewrite/rewriteHandler.h"
#include "utils/rel.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/attempt.h"
#include "common/compat.h"

/* Views that each use the one before twice unfold exponentially. */
#define MAX_EXPANSIONS 10000

typedef struct ViewExpansion
{
	List *keep;
	List *open; /* the views being expanded, outermost first */
	int count;
} ViewExpansion;

Query *
view_definition(Oid relid)
{
	Relation view = relation_open(relid, AccessShareLock);

	for (int i = 0; view->rd_rules != NULL && i < view->rd_rules->numLocks; i++)
	{
		RewriteRule *rule = view->rd_rules->rules[i];

		if (rule->event != CMD_SELECT)
			continue;

		Query *definition = copyObject(linitial_node(Query, rule->actions));

		compat_blank_old_and_new(definition);
		relation_close(view, NoLock);
		AcquireRewriteLocks(definition, true, false);
		return definition;
	}
	elog(ERROR, "view \"%s\" has no definition", RelationGetRelationName(view));
}

static bool
collect_relations(Node *node, void *relations)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_relations, relations,
		                         QTW_EXAMINE_RTES_BEFORE);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, collect_relations, relations);
	if (((RangeTblEntry *) node)->rtekind == RTE_RELATION)
		*(List **) relations =
			list_append_unique_oid(*(List **) relations, ((RangeTblEntry *) node)->relid);
	return false;
}

List *
relations_named(Node *tree)
{
	List *relations = NIL;

	collect_relations(tree, &relations);
	return relations;
}

static bool
is_expandable(const RangeTblEntry *rte, const ViewExpansion *expansion)
{
	return rte->rtekind == RTE_RELATION && rte->relkind == RELKIND_VIEW &&
	       !list_member_oid(expansion->keep, rte->relid);
}

/* Returns the view's definition after the walker has been through it. */
static Query *
walk_definition(Oid relid, bool (*walker)(Node *, void *), ViewExpansion *expansion)
{
	if (list_member_oid(expansion->open, relid))
		ereport(ERROR, errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
		        errmsg("view %s is defined in terms of itself", relation_label(relid)),
		        errhint("Use WITH RECURSIVE for recursion."));

	Query *definition = view_definition(relid);

	expansion->open = lappend_oid(expansion->open, relid);
	walker((Node *) definition, expansion);
	expansion->open = list_delete_last(expansion->open);
	return definition;
}

static void
replace_view(RangeTblEntry *rte, Query *definition)
{
	Relation view = relation_open(rte->relid, NoLock);
	TupleDesc desc = RelationGetDescr(view);

	/* CREATE OR REPLACE VIEW may have added columns since this entry was stored. */
	for (int i = list_length(rte->eref->colnames); i < desc->natts; i++)
		rte->eref->colnames = lappend(
			rte->eref->colnames, makeString(pstrdup(NameStr(TupleDescAttr(desc, i)->attname))));
	rte->security_barrier = RelationIsSecurityView(view);
	relation_close(view, NoLock);
	compat_replace_with_subquery(rte, definition);
}

static bool
expand_in_place(Node *node, void *context)
{
	ViewExpansion *expansion = context;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, expand_in_place, context,
		                         QTW_EXAMINE_RTES_AFTER | QTW_IGNORE_JOINALIASES);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, expand_in_place, context);

	RangeTblEntry *rte = (RangeTblEntry *) node;

	if (!is_expandable(rte, expansion))
		return false;
	if (++expansion->count > MAX_EXPANSIONS)
		give_up(doubt_make("Simplify the views, or query their tables.",
		                   "The query's views unfold into more than %d subqueries.",
		                   MAX_EXPANSIONS));
	replace_view(rte, walk_definition(rte->relid, expand_in_place, expansion));
	return false;
}

Query *
views_expand(Query *query, List *keep)
{
	Query *copy = copyObject(query);

	expand_in_place((Node *) copy, &(ViewExpansion){.keep = keep});
	return copy;
}

static bool
refuse_locking(Node *node, void *context)
{
	ViewExpansion *expansion = context;

	if (node == NULL)
		return false;
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
	if (!IsA(node, Query))
		return expression_tree_walker(node, refuse_locking, context);

	Query *query = (Query *) node;

	if (query->rowMarks != NIL && expansion->open != NIL)
		ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
		        errmsg("a query to check cannot read view %s, which locks rows",
		               relation_label(llast_oid(expansion->open))),
		        errhint("Remove the locking clause from the view, or query its tables."));
	foreach_node (RangeTblEntry, rte, query->rtable)
	{
		if (!is_expandable(rte, expansion))
			continue;
		walk_definition(rte->relid, refuse_locking, expansion);
		expansion->keep = lappend_oid(expansion->keep, rte->relid); /* once is enough */
	}
	return query_tree_walker(query, refuse_locking, context, QTW_IGNORE_JOINALIASES);
}

void
views_refuse_locking(Query *query)
{
	refuse_locking((Node *) query, &(ViewExpansion){0});
}
