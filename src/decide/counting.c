/*
 * Pending rows that are too few or too small to pass a HAVING or enter a top N.
 *
 * The envelope's rows bound each group's counts and sums from both sides (interval arithmetic). If
 * the same groups are selected with those that are shown at their worst and all others at their
 * best, then they are in every execution.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "executor/tuptable.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/tlist.h"
#include "utils/builtins.h"
#include "utils/numeric.h"

#include "catalog/access.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/counting.h"
#include "decide/rerun.h"
#include "decide/rungs/rungs.h"
#include "decide/summaries.h"
#include "delta/states.h"
#include "delta/threshold.h"
#include "encode/variant.h"
#include "simulate/usage.h"

#define IS_SHOWN "source = 'shown'"

typedef struct Counting
{
	Check *check;
	Split *split;
	Threshold *threshold;
	RowSet *groups;  /* today's */
	RowSet *shown;   /* the fixed columns of those that are selected */
	RowSet *pending; /* the members that may be added, each as often as it may be */
	int copies;      /* of each candidate: the inserts by which one instance may add it */
	bool unbounded;
} Counting;

/* An instance must take each insert once at most, and that must add one row. */
bool
counting_applies(Check *check)
{
	Encoder *encoder = check->encoder;
	Variant variant = variant_of(encoder);

	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (Insert, insert, encoded->inserts)
			if (!insert->single_row && !insert->of_instance)
				return false;
	return variant.acyclic && !variant.updating && check->slice->obstacle == NULL;
}

static bool
add_pending(const Rule *rule, TupleTableSlot *row, const Bitmapset *open, void *arg)
{
	Counting *counting = arg;
	int width = counting->pending->desc->natts;

	counting->unbounded = list_length(rule->notes) != 1 ||
	                      ((const Origin *) ((Note *) linitial(rule->notes))->subject)->starter ||
	                      !bms_is_empty(open) || rowset_count(counting->pending) > mdbp_max_facts;

	/* A first value replaces a NULL sum, and NaN absorbs all others. */
	for (int i = bms_num_members(counting->threshold->fixed); i < width && !counting->unbounded;
	     i++)
		counting->unbounded = row->tts_isnull[i] ||
		                      numeric_is_nan(DatumGetNumeric(row->tts_values[i])) ||
		                      numeric_is_inf(DatumGetNumeric(row->tts_values[i]));
	for (int i = 0; i < counting->copies && !counting->unbounded; i++)
		add_to_rowset(row, counting->pending);
	return !counting->unbounded;
}

static Expr *
some_variable(const Atom *atom)
{
	foreach_ptr (Expr, variable, atom_variables(atom))
		if (variable != NULL)
			return variable;
	return NULL;
}

static int
inserts_for(Encoder *encoder, const Atom *added)
{
	const Scanned *table = changing_relation(encoder->translator, added->predicate);
	int count = 0;

	/* An instance has one row, however often it moves. */
	foreach_ptr (Insert, insert, inserts_seen_in(encoder, table))
		count += !insert->of_instance;
	return count + (table->varying != NULL);
}

/* Adds the members that one rule gains. It must join one added row to rows that are fixed. */
static bool
collect_gains(Counting *counting, const Rule *gain)
{
	Rule *goal = rule_make(list_copy(gain->head), gain->atoms, gain->where);
	Enumeration enumeration = {.check = counting->check,
	                           .goals = list_make1(goal),
	                           .depth = DEPTH_SHALLOW,
	                           .sink = add_pending,
	                           .arg = counting,
	                           .by_instance = true};

	counting->copies = 0;
	foreach_ptr (Atom, atom, gain->atoms)
	{
		if (atom_changes(atom) && (atom->version != VERSION_ADDED || counting->copies > 0))
			return false;
		if (atom_changes(atom))
			counting->copies = inserts_for(counting->check->encoder, atom);
		/* Each joined row counts, so none may become a mere EXISTS. */
		else if (some_variable(atom) != NULL)
			goal->head = lappend(goal->head, some_variable(atom));
		else
			return false;
	}
	return counting->copies > 0 && !formula_changes(gain->where) &&
	       !formula_has_unknown(gain->where) && !term_has_unknown((Expr *) gain->head) &&
	       enumerate_candidates(&enumeration) == NULL && !counting->unbounded;
}

static bool
collect_pending(Counting *counting)
{
	Check *check = counting->check;
	Query *query = threshold_members(counting->split, counting->threshold);
	Report *members = report_translate_by_row(check->encoder->translator, query);

	counting->pending =
		rowset_create(check->workspace, "pending", ExecCleanTypeFromTL(query->targetList));
	foreach_ptr (Rule, gain, members->gains)
		if (!collect_gains(counting, gain))
			return false;
	return !check->encoder->translator->skipped_a_join &&
	       (members->alterations == NIL || !has_candidate(check, members->alterations, DEPTH_FULL));
}

/* One row for each group of today, each that is shown and each pending member, laid out alike. */
static char *
all_rows_sql(const Counting *counting)
{
	StringInfoData today;
	StringInfoData shown;
	StringInfoData pending;
	int fixed = 0;
	int moving = bms_num_members(counting->threshold->fixed);

	initStringInfo(&today);
	initStringInfo(&shown);
	initStringInfo(&pending);
	for (int i = 0; i < counting->groups->desc->natts; i++)
		if (bms_is_member(i, counting->threshold->fixed))
		{
			appendStringInfo(&today, ", c%d", i + 1);
			appendStringInfo(&shown, ", c%d", ++fixed);
			appendStringInfo(&pending, ", c%d", fixed);
		}
		else if (counting->threshold->effects[i] != EFFECT_NONE)
		{
			appendStringInfo(&today, ", c%d", i + 1);
			appendStringInfoString(&shown, ", 0");
			appendStringInfo(&pending, ", c%d", ++moving);
		}
	return psprintf("(SELECT 'today' AS source%s FROM %s UNION ALL SELECT 'shown'%s FROM %s "
	                "UNION ALL SELECT 'pending'%s FROM %s) AS u",
	                today.data, counting->groups->name, shown.data, counting->shown->name,
	                pending.data, counting->pending->name);
}

static char *
fixed_columns_sql(const Counting *counting)
{
	StringInfoData list;

	initStringInfo(&list);
	foreach_member (i, counting->threshold->fixed)
		appendStringInfo(&list, "%sc%d", list.len ? ", " : "", i + 1);
	return list.data;
}

/* The groups at their best; but those that pass the test, on all_rows_sql, at their worst. */
static char *
extreme_groups_sql(const Counting *counting, const char *is_at_worst)
{
	StringInfoData sql;

	initStringInfo(&sql);
	for (int i = 0; i < counting->groups->desc->natts; i++)
	{
		SelectionEffect effect = counting->threshold->effects[i];
		const char *type = format_type_extended(TupleDescAttr(counting->groups->desc, i)->atttypid,
		                                        -1, FORMAT_TYPE_FORCE_QUALIFY);

		appendStringInfoString(&sql, i == 0 ? "SELECT " : ", ");
		if (bms_is_member(i, counting->threshold->fixed))
			appendStringInfo(&sql, "c%d", i + 1);
		else if (effect == EFFECT_NONE)
			appendStringInfo(&sql, "NULL::%s", type);
		else
			appendStringInfo(
				&sql,
				"CASE WHEN bool_or(c%1$d IS NULL) THEN NULL "
				"WHEN bool_or(%4$s) = %2$s "
				"THEN sum(CASE WHEN source = 'today' THEN c%1$d ELSE least(c%1$d, 0) END) "
				"ELSE sum(CASE WHEN source = 'today' THEN c%1$d ELSE greatest(c%1$d, 0) END) "
				"END::%3$s",
				i + 1, effect == EFFECT_HELPS ? "true" : "false", type, is_at_worst);
	}
	appendStringInfo(&sql, " FROM %s GROUP BY %s", all_rows_sql(counting),
	                 fixed_columns_sql(counting));
	return sql.data;
}

/* Whether a pending member joins a group that passes the test, or whose sum is still NULL. */
static bool
pending_row_joins(const Counting *counting, const char *group_test)
{
	StringInfoData test;

	initStringInfo(&test);
	appendStringInfoString(&test, group_test);
	for (int i = 0; i < counting->groups->desc->natts; i++)
		if (counting->threshold->effects[i] != EFFECT_NONE)
			appendStringInfo(&test, " OR c%d IS NULL", i + 1);
	return sql_has_rows(
		counting->check->workspace,
		psprintf("SELECT FROM %s GROUP BY %s HAVING bool_or(source = 'pending') AND bool_or(%s)",
	             all_rows_sql(counting), fixed_columns_sql(counting), test.data));
}

/* The fixed columns of the selected groups; NULL if a tie leaves open which those are. */
static RowSet *
selection_from(const Counting *counting, const char *groups_sql)
{
	Workspace *workspace = counting->check->workspace;
	int64 limit = counting->threshold->limit;
	RowSet *selected = rows_of_query(
		workspace, "selected",
		threshold_over(counting->threshold, analyze_generated(workspace, groups_sql)));

	return limit >= 0 && rowset_count(selected) > limit ? NULL : selected;
}

/* False unless the report only selects groups, and the pending members can be counted. */
static bool
begin_counting(Counting *counting, Check *check)
{
	Split *split = split_report(check->encoder->translator, check->query);
	Threshold *threshold = split ? threshold_of(split) : NULL;

	*counting = (Counting){.check = check, .split = split, .threshold = threshold};
	if (threshold == NULL || OidIsValid(access_filtered_relation(check->query)) ||
	    OidIsValid(access_filtered_relation(split->report)) ||
	    (!threshold->is_whole_report &&
	     usage_of(without_settled_orders(split->report), USE_SHOWN).order_matters) ||
	    !collect_pending(counting))
		return false;

	Rerun *rerun = rerun_of(check);

	counting->groups =
		rerun ? rerun_groups(rerun) : rows_of_query(check->workspace, "groups", split->groups);
	counting->shown = selection_from(counting, psprintf("TABLE %s", counting->groups->name));
	return counting->shown != NULL;
}

static bool
result_stays(const Counting *counting)
{
	if (pending_row_joins(counting, counting->threshold->shows_aggregates ? IS_SHOWN : "false"))
		return false;

	RowSet *later = selection_from(counting, extreme_groups_sql(counting, IS_SHOWN));

	return later != NULL && rowset_count(later) == rowset_count(counting->shown) &&
	       !sql_has_rows(counting->check->workspace,
	                     psprintf("TABLE %s EXCEPT TABLE %s", later->name, counting->shown->name));
}

bool
counting_proves_result(Check *check)
{
	Counting counting;

	return begin_counting(&counting, check) && result_stays(&counting);
}

/* The groups without pending members that are selected even if all others are at their best. */
static RowSet *
safe_groups(const Counting *counting)
{
	Workspace *workspace = counting->check->workspace;
	RowSet *selected = pending_row_joins(counting, "false")
	                       ? NULL
	                       : selection_from(counting, extreme_groups_sql(counting, "false"));
	StringInfoData columns;

	if (selected == NULL)
		return NULL;
	initStringInfo(&columns);
	for (int i = 0; i < selected->desc->natts; i++)
		appendStringInfo(&columns, "%sc%d", i > 0 ? ", " : "", i + 1);
	return rows_of_query(
		workspace, "safe",
		analyze_generated(workspace, psprintf("TABLE %s EXCEPT SELECT %s FROM %s", selected->name,
	                                          columns.data, counting->pending->name)));
}

Rule *
counting_stable_rows(Check *check)
{
	Counting counting;

	if (!begin_counting(&counting, check) || counting.threshold->key_columns == NIL)
		return NULL;

	RowSet *stable = result_stays(&counting) ? counting.shown : safe_groups(&counting);

	if (stable == NULL)
		return NULL;

	Atom *group = atom_make(
		predicate_of_query(
			"stable", stable->name,
			terms_unknown(get_tlist_exprs(counting.threshold->selection->targetList, false))),
		VERSION_NOW);
	List *head = terms_unknown(get_tlist_exprs(check->query->targetList, false));

	foreach_int (position, counting.threshold->key_columns)
		lfirst(list_nth_cell(head, position)) =
			term_variable(group, foreach_current_index(position) + 1);
	return rule_make(head, list_make1(group), formula_constant(true));
}
