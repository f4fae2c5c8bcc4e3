/* GROUP BY, grouping sets and HAVING. A group changes only if a row with its keys does. */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parse_agg.h"
#include "rewrite/rewriteManip.h"

#include "datalog/formula.h"
#include "delta/aggregate.h"
#include "delta/tombstones.h"

/* With more aggregates than this, any gained row is taken to move one. */
#define MAX_AGGREGATES_EXAMINED 16

/* Following the value of a min or max takes several branches. Two are a first and a last date. */
#define MAX_EXTREMES_FOLLOWED 2

static bool
collect_aggregates(Node *node, void *found)
{
	if (node == NULL || IsA(node, Query))
		return false;
	if (IsA(node, Aggref) && ((Aggref *) node)->agglevelsup == 0)
		*(List **) found = list_append_unique(*(List **) found, node);
	return expression_tree_walker(node, collect_aggregates, found);
}

/* The row that the member's group gives, with the level's target list and HAVING applied. */
static Branch *
group_row(const Scope *grouped, const Branch *member)
{
	Scope scope = scope_on(grouped, member);
	Node *having = compat_ungroup(scope.query, scope.query->havingQual);
	Branch *row = branch_and(member, having ? truth_of(&scope, (Expr *) having, true)
	                                        : formula_constant(true));

	row->outputs = target_terms(&scope);
	return row;
}

/* With the columns that grouping by a primary key allows outside any aggregate. */
static List *
observed_terms(const Grouping *grouping, Node *outputs, const Branch *member)
{
	Scope scope = scope_on(grouping->scope, member);
	List *expressions = list_copy(grouping->keys);

	foreach_ptr (Node, node,
	             pull_var_clause(outputs, PVC_INCLUDE_AGGREGATES | PVC_RECURSE_WINDOWFUNCS))
	{
		if (IsA(node, Var) && scope.query->constraintDeps != NIL)
			expressions = lappend(expressions, node);
		if (!IsA(node, Aggref))
			continue;
		foreach_node (TargetEntry, argument, ((Aggref *) node)->args)
			expressions = lappend(expressions, argument->expr);
		expressions = list_concat(expressions, ((Aggref *) node)->aggdirectargs);
		if (((Aggref *) node)->aggfilter != NULL)
			expressions = lappend(expressions, ((Aggref *) node)->aggfilter);
	}
	return (List *) value_of(&scope, (Expr *) expressions);
}

/* The members, as far as the grouping can tell them apart. A subquery may hide an aggregate. */
static List *
observed_members(const Grouping *grouping, const Scope *grouped, Node *outputs)
{
	bool sees_all = checkExprHasSubLink(outputs) || contain_aggs_of_level(outputs, 1) ||
	                contain_vars_of_level(outputs, 1);
	List *members = NIL;

	foreach_ptr (Branch, member, grouping->members)
	{
		Branch *observed =
			member->updated == NULL || sees_all
				? branch_and(member, formula_constant(true))
				: branch_observe(grouped, member, observed_terms(grouping, outputs, member));

		observed->updated = NULL;
		observed->proofs = NIL;
		members = lappend(members, observed);
	}
	return members;
}

/* A row that is gained or lost matters only if it starts or ends a group, or moves an aggregate. */
static Branch *
if_it_matters(const Grouping *grouping, const Scope *grouped, const Branch *member, List *followed)
{
	List *ways = NIL;
	List *proofs = NIL;
	bool covers_group = false;

	foreach_node (Aggref, aggregate, grouped->aggregates)
	{
		Movement movement = aggregate_movement(grouping, member, aggregate);
		Proof *proof = palloc(sizeof(Proof));

		*proof = (Proof){grouped->first_label + foreach_current_index(aggregate), movement.certain};
		proofs = lappend(proofs, proof);
		if (!list_member_ptr(followed, aggregate))
			ways = lappend(ways, movement.possible);
		covers_group |= movement.covers_group;
	}
	if (!covers_group && grouping->keys != NIL && followed == NIL)
		ways = lappend(ways, member->change == CHANGE_LOST
		                         ? formula_constant(true)
		                         : formula_not(group_exists_today(grouping, member)));

	Branch *result = branch_and(member, formula_any(ways));

	result->proofs = grouped->query->groupingSets == NIL && branches_are_signed(grouping->members)
	                     ? proofs
	                     : NIL;
	return result;
}

/* Grouped by its key, an updated row also shows the columns that no aggregate reads. */
static bool
only_aggregates_can_tell(const Scope *grouped, const Branch *member)
{
	Query *query = grouped->query;

	foreach_ptr (Atom, atom, query->constraintDeps ? member->atoms : NIL)
		if (atom->version == VERSION_ADDED &&
		    has_history(changing_relation(grouped->translator, atom->predicate)))
			return false;
	return !checkExprHasSubLink((Node *) query->targetList) &&
	       !checkExprHasSubLink(query->havingQual) &&
	       list_length(grouped->aggregates) <= MAX_AGGREGATES_EXAMINED;
}

static Branch *
changed_group(const Scope *grouped, const Branch *member)
{
	Branch *change = branch_settle(grouped, member, NIL);

	change->departs = member->change != CHANGE_GAINED && grouped->kept_keys != NIL;
	change->change = CHANGE_EITHER;
	return group_row(grouped, change);
}

/* The extremes whose values something may test or group by, as for the cohort of a first order. */
static List *
extremes_to_follow(const Scope *grouped)
{
	const Query *query = grouped->query;
	List *extremes = NIL;

	if (query->groupClause == NIL || query->groupingSets != NIL ||
	    (query->havingQual == NULL && query->limitCount == NULL && !query->hasWindowFuncs &&
	     grouped->parent->query == NULL))
		return NIL;
	foreach_node (Aggref, aggregate, grouped->aggregates)
		if (aggregate_is_extreme(aggregate) &&
		    aggregate->aggtype ==
		        exprType((Node *) linitial_node(TargetEntry, aggregate->args)->expr))
			extremes = lappend(extremes, aggregate);
	return list_length(extremes) <= MAX_EXTREMES_FOLLOWED ? extremes : NIL;
}

static List *
groups_with_moved_extreme(const Grouping *grouping, const Scope *grouped, const Branch *member,
                          Aggref *extreme)
{
	List *changes = NIL;

	foreach_ptr (Branch, moved, extreme_values(grouping, member, extreme))
	{
		Scope knowing = *grouped;

		knowing.known_aggregate = extreme;
		knowing.known_value = grouping_term(linitial(moved->outputs));
		changes = lappend(changes, changed_group(&knowing, moved));
	}
	return changes;
}

static List *
changed_groups(const Grouping *grouping, const Scope *grouped)
{
	List *members = branches_with(grouping->members, true);
	bool examine_all = true;
	List *changes = NIL;

	foreach_ptr (Branch, member, members)
		examine_all &= member->change != CHANGE_EITHER && only_aggregates_can_tell(grouped, member);

	List *followed = examine_all ? extremes_to_follow(grouped) : NIL;

	foreach_ptr (Branch, member, members)
	{
		bool examine = member->change != CHANGE_EITHER && only_aggregates_can_tell(grouped, member);

		foreach_node (Aggref, extreme, followed)
			changes =
				list_concat(changes, groups_with_moved_extreme(grouping, grouped, member, extreme));
		changes = lappend(changes, changed_group(grouped, examine ? if_it_matters(grouping, grouped,
		                                                                          member, followed)
		                                                          : member));
	}
	return changes;
}

/* Changes that reach a group through subqueries in its keys, aggregates, outputs or HAVING. */
static List *
changed_by_subqueries(const Scope *level, const Scope *grouped, List *rows, Node *expressions)
{
	List *changes = NIL;

	foreach_ptr (Branch, row, rows)
	{
		/* Outside an aggregate, a key may be NULL rather than the member's value. */
		Scope scope = scope_on(level, grouped->nulled_keys ? branch_start(NULL) : row);

		foreach_ptr (Branch, change, sublink_changes(&scope, expressions))
		{
			Branch *joined = branch_join(change, row);

			joined->change = CHANGE_EITHER;
			joined->departs = grouped->kept_keys != NIL;
			changes = lappend(changes, group_row(grouped, joined));
		}
	}
	return changes;
}

static List *
grouping_set_branches(const Scope *level, List *members, List *all_keys, List *keys)
{
	Node *expressions = compat_ungroup(
		level->query, (Node *) list_make2(level->query->targetList, level->query->havingQual));
	Grouping grouping = {.scope = level, .members = members, .keys = keys};
	Scope grouped = *level;
	List *rows = keys == NIL ? list_make1(branch_start(NULL)) : branches_with(members, false);
	List *branches = NIL;

	collect_aggregates(expressions, &grouped.aggregates);
	grouped.first_label = level->translator->labels + 1;
	level->translator->labels += list_length(grouped.aggregates);
	grouped.kept_keys = keys;
	grouped.nulled_keys = list_difference(all_keys, keys);
	grouping.members = observed_members(&grouping, &grouped, expressions);
	summarize_extremes(&grouping, grouped.aggregates);
	foreach_ptr (Branch, row, rows)
		branches = lappend(branches, group_row(&grouped, row));
	if (level->want_changes)
		branches = list_concat(branches, changed_by_subqueries(level, &grouped, rows, expressions));
	return list_concat(branches, changed_groups(&grouping, &grouped));
}

static List *
key_expressions(Query *query, List *references)
{
	List *keys = NIL;

	foreach_int (reference, references)
		keys = lappend(
			keys, compat_ungroup(
					  query, (Node *) get_sortgroupref_tle(reference, query->targetList)->expr));
	return keys;
}

List *
group_branches(const Scope *scope, List *members)
{
	Query *query = scope->query;
	List *all = NIL;
	List *branches = NIL;

	foreach_node (SortGroupClause, clause, query->groupClause)
		all = lappend_int(all, (int) clause->tleSortGroupRef);
	foreach_ptr (List, set,
	             query->groupingSets ? expand_grouping_sets(query->groupingSets, true, -1)
	                                 : list_make1(all))
	{
		branches =
			list_concat(branches, grouping_set_branches(scope, members, key_expressions(query, all),
		                                                key_expressions(query, set)));
		check_rule_budget(list_length(branches));
	}
	return branches;
}
