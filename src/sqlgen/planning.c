/*
 * Planning generated SQL. Its tests are heavily correlated, and nearly every rule asks for rows
 * that are not there yet. The planner takes both to leave one row, and builds on that a nested loop
 * that is quadratic when there are 100,000. For the length of one call, a hook takes that back.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "tcop/tcopprot.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "sqlgen/planning.h"

/* Relations in a FROM list, and together with the subqueries that become joins. */
#define MAX_EXHAUSTIVE_JOIN 8
#define MAX_REORDERED_JOINS 5

/* Two sides that each draw on more rows than this are never compared row by row. */
#define LARGE_RELATION 2000

/* A NOT EXISTS is expected to keep every row. A little more has it done after the joins. */
#define ANTI_JOIN_SURVIVORS 1.1

/* Statistics are a sample, so a column that looks unique may not be. */
#define MIN_SHARE_OF_PAIRS 0.01

static set_join_pathlist_hook_type outer_hook;
static bool hook_is_busy;

static bool
draws_on_many_rows(const PlannerInfo *root, const RelOptInfo *rel)
{
	foreach_member (index, rel->relids)
	{
		const RelOptInfo *base =
			index < root->simple_rel_array_size ? root->simple_rel_array[index] : NULL;

		if (base != NULL && Max(base->tuples, base->rows) > LARGE_RELATION)
			return true;

		/* A subquery's size is a guess, but its cost shows what it has read. */
		if (base != NULL && base->rtekind == RTE_SUBQUERY && base->cheapest_total_path != NULL &&
		    base->cheapest_total_path->total_cost > LARGE_RELATION)
			return true;
	}
	return false;
}

static bool
is_quadratic(const PlannerInfo *root, Path *path)
{
	const JoinPath *join = (JoinPath *) path;

	return IsA(path, NestPath) &&
	       !bms_overlap(PATH_REQ_OUTER(join->innerjoinpath), join->outerjoinpath->parent->relids) &&
	       draws_on_many_rows(root, join->outerjoinpath->parent) &&
	       draws_on_many_rows(root, join->innerjoinpath->parent);
}

static bool
can_be_hashed(List *restrictions, const RelOptInfo *outer, const RelOptInfo *inner)
{
	foreach_node (RestrictInfo, restriction, restrictions)
		if (restriction->can_join && OidIsValid(restriction->hashjoinoperator) &&
		    ((bms_is_subset(restriction->left_relids, outer->relids) &&
		      bms_is_subset(restriction->right_relids, inner->relids)) ||
		     (bms_is_subset(restriction->left_relids, inner->relids) &&
		      bms_is_subset(restriction->right_relids, outer->relids))))
			return true;
	return false;
}

/* Takes out the quadratic paths that join these two, and returns them. */
static List *
take_quadratic(const PlannerInfo *root, List **paths, const RelOptInfo *outer)
{
	List *taken = NIL;

	foreach_ptr (Path, path, *paths)
		if (is_quadratic(root, path) && ((JoinPath *) path)->outerjoinpath->parent == outer)
			taken = lappend(taken, path);
	if (taken != NIL)
		*paths = list_difference_ptr(*paths, taken);
	return taken;
}

/* Those paths have already pushed out the ones that are wanted, so these are made again. */
static void
replace_quadratic_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
                        JoinType type, JoinPathExtraData *extra)
{
	bool allowed = enable_nestloop;
	List *partial = take_quadratic(root, &join->partial_pathlist, outer);
	List *whole = take_quadratic(root, &join->pathlist, outer);

	if (whole == NIL && partial == NIL)
		return;
	hook_is_busy = true;
	enable_nestloop = false;
	add_paths_to_joinrel(root, join, outer, inner, type, extra->sjinfo, extra->restrictlist);
	enable_nestloop = allowed;
	hook_is_busy = false;
}

static void
expect_rows(RelOptInfo *join, double rows)
{
	double factor = rows / Max(join->rows, 1);

	join->rows = clamp_row_est(rows);
	foreach_ptr (Path, path, list_concat_copy(join->pathlist, join->partial_pathlist))
		if (path->param_info == NULL)
			path->rows = clamp_row_est(path->rows * factor);
}

static bool
compares_like_columns(const Expr *clause)
{
	const List *args = is_opclause(clause) ? ((const OpExpr *) clause)->args : NIL;

	return list_length(args) == 2 && IsA(linitial(args), Var) && IsA(lsecond(args), Var) &&
	       linitial_node(Var, args)->varattno == lsecond_node(Var, args)->varattno;
}

/*
 * Two different instances that agree on some columns. The planner counts the pair of each row with
 * itself, which for nearly unique columns is nearly all. True for one order of the two sides only.
 */
static bool
pairs_different_rows(const PlannerInfo *root, const RelOptInfo *outer, const RelOptInfo *inner,
                     List *restrictions)
{
	bool differ = false;

	if (outer->reloptkind != RELOPT_BASEREL || inner->reloptkind != RELOPT_BASEREL ||
	    outer->rtekind != RTE_RELATION || outer->relid > inner->relid ||
	    outer->rows != inner->rows ||
	    root->simple_rte_array[outer->relid]->relid != root->simple_rte_array[inner->relid]->relid)
		return false;
	foreach_node (RestrictInfo, restriction, restrictions)
	{
		if (!compares_like_columns(restriction->clause))
			return false;
		differ |= get_oprjoin(((OpExpr *) restriction->clause)->opno) == F_NEQJOINSEL;
	}
	return differ;
}

static void
review_join(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
            JoinType type, JoinPathExtraData *extra)
{
	if (outer_hook != NULL)
		outer_hook(root, join, outer, inner, type, extra);
	if (hook_is_busy)
		return;
	if (type == JOIN_ANTI && join->rows < ANTI_JOIN_SURVIVORS * outer->rows)
		expect_rows(join, ANTI_JOIN_SURVIVORS * outer->rows);
	if (type == JOIN_INNER && pairs_different_rows(root, outer, inner, extra->restrictlist))
		expect_rows(join, Max(join->rows - outer->rows, MIN_SHARE_OF_PAIRS * join->rows));
	if (enable_hashjoin && can_be_hashed(extra->restrictlist, outer, inner))
		replace_quadratic_paths(root, join, outer, inner, type, extra);
}

PlannedStmt *
plan_generated(Query *query, const char *source, int options, bool small_inputs)
{
	set_join_pathlist_hook_type installed = set_join_pathlist_hook;
	bool nestloop = enable_nestloop;
	int level = NewGUCNestLevel();
	PlannedStmt *plan = NULL;

	/* Generated joins share their keys, which leaves the exhaustive search no order to rule out. */
	setting_override("geqo_threshold",
	                 psprintf("%d", Min(geqo_threshold, MAX_EXHAUSTIVE_JOIN + 1)));
	setting_override("join_collapse_limit", psprintf("%d", small_inputs ? 1 : MAX_REORDERED_JOINS));
	if (small_inputs)
		setting_override("enable_mergejoin", "off");
	if (installed != review_join)
		outer_hook = installed;
	set_join_pathlist_hook = review_join;
	PG_TRY();
	{
		plan = pg_plan_query(query, source, options, NULL);
	}
	PG_FINALLY();
	{
		set_join_pathlist_hook = installed;
		enable_nestloop = nestloop;
		hook_is_busy = false;
	}
	PG_END_TRY();
	AtEOXact_GUC(true, level);

	/* Estimates for generated SQL are large and its runs short, so compiling never pays. */
	plan->jitFlags = 0;
	return plan;
}
