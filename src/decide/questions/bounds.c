/* Bounds on the number of result rows: those that are sure to stay, and all that might come. */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "catalog/pg_type.h"
#include "utils/lsyscache.h"

#include "catalog/parse.h"
#include "common/settings.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/questions/rows.h"
#include "decide/rungs/rungs.h"
#include "delta/states.h"
#include "encode/variant.h"
#include "sqlgen/rowkeys.h"

#define NO_BOUND (-1)

typedef struct RowCount
{
	RowKeys *seen;
	int64 count;
	bool steps_are_few; /* each running instance adds one row at most at each step, once */
	bool rows_repeat;   /* two added rows may be alike in all that the goals see */
	int width;          /* of the goals' heads */
	List *rules;
} RowCount;

/* A row with a serial, say, is as many rows as there are steps that add it. */
static bool
count_by_steps(RowCount *tally, const Rule *rule)
{
	int64 ways = 1;

	foreach_ptr (Note, note, rule->notes)
		ways *= list_length(((const Origin *) note->subject)->transitions);
	tally->count =
		tally->steps_are_few && list_length(rule->notes) == 1 ? tally->count + ways : NO_BOUND;
	return tally->count != NO_BOUND;
}

static int
rule_number(RowCount *tally, const Rule *rule)
{
	tally->rules = list_append_unique_ptr(tally->rules, unconstify(Rule *, rule));
	return list_length(tally->rules);
}

static bool
count_candidate(const Rule *rule, TupleTableSlot *row, const Bitmapset *open, void *arg)
{
	RowCount *tally = arg;

	/* After the head come the instances, and the values of an open column are all one row. */
	if (open != NULL || tally->rows_repeat)
	{
		int *seen = rowkeys_lookup_except(tally->seen, row, list_length(rule->head), open);
		bool counted = *seen == rule_number(tally, rule);

		*seen = rule_number(tally, rule);
		return counted || count_by_steps(tally, rule);
	}

	int *seen = rowkeys_lookup(tally->seen, row, 0, tally->width);

	tally->count += *seen == 0;
	*seen = 1;
	if (tally->count > mdbp_max_facts)
		tally->count = NO_BOUND;
	return tally->count != NO_BOUND;
}

static bool
steps_are_few(Encoder *encoder)
{
	Variant variant = variant_of(encoder);

	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (Insert, insert, encoded->inserts)
			if (!insert->single_row)
				return false;
	return variant.closed && variant.acyclic && !variant.updating;
}

/* An INSERT skips a row that is there, but a change rule does not, and a child has more columns. */
static bool
rows_may_repeat(Encoder *encoder, const Rule *goal)
{
	foreach_ptr (Atom, atom, goal->atoms)
	{
		const Scanned *scanned =
			atom_changes(atom) ? changing_relation(encoder->translator, atom->predicate) : NULL;

		foreach_ptr (Insert, insert, scanned ? inserts_seen_in(encoder, scanned) : NIL)
		{
			Oid relid = atom->predicate->relid;
			bool is_child = insert->target != relid && !get_rel_relispartition(insert->target) &&
			                !get_rel_relispartition(relid);
			bool adds_copies =
				net_is_change_rule(insert->encoded->net) || scanned->may.updated != NULL;

			if (is_child ||
			    (adds_copies && table_row_key(encoder_table(encoder, insert->target)) == NIL))
				return true;
		}
	}
	return false;
}

/* How many different heads the goals can have; or how many rows, if one goal has one for each. */
static int64
count_heads(Check *check, List *goals, bool one_row_each)
{
	RowCount tally = {.seen = rowkeys_create(),
	                  .steps_are_few = one_row_each && steps_are_few(check->encoder),
	                  .rows_repeat =
	                      one_row_each && rows_may_repeat(check->encoder, linitial(goals)),
	                  .width = goals ? list_length(((Rule *) linitial(goals))->head) : 0};
	Enumeration enumeration = {.check = check,
	                           .goals = goals,
	                           .depth = DEPTH_FULL,
	                           .sink = count_candidate,
	                           .arg = &tally,
	                           .by_instance = tally.steps_are_few};

	if (enumerate_candidates(&enumeration) != NULL)
		tally.count = NO_BOUND;
	rowkeys_destroy(tally.seen);
	return tally.count;
}

/* Where rows have a key, each new key is one more row at most. */
static int64
count_new_keys(Check *check, const TodaysResult *result, const Bitmapset *key)
{
	List *goals = NIL;

	foreach_ptr (Rule, change, list_concat_copy(check->report->gains, check->report->alterations))
	{
		Atom *row = result_atom(result, result->rows);
		Formula *present =
			formula_exists(list_make1(row), result_matches(list_delete_first(atom_variables(row)),
		                                                   change->head, key));
		List *head = NIL;

		foreach_member (i, key)
			head = lappend(head, list_nth(change->head, i));
		if (term_has_unknown((Expr *) head))
			return NO_BOUND;
		goals = lappend(goals, rule_make(head, change->atoms,
		                                 formula_and(change->where, formula_not(present))));
	}
	return count_heads(check, goals, false);
}

/* The same rows with what tells two equal ones apart: their position, in a table or in a scan. */
static Atom *
numbered_atom(const Atom *atom)
{
	const Predicate *rows = atom->predicate;
	Predicate *numbered = predicate_make(PREDICATE_STORED, rows->name, rows->arity + 2);
	char kind = OidIsValid(rows->relid) ? get_rel_relkind(rows->relid) : RELKIND_VIEW;

	if (kind != RELKIND_RELATION && kind != RELKIND_MATVIEW && kind != RELKIND_PARTITIONED_TABLE)
		return NULL;
	memcpy(numbered->columns, rows->columns, sizeof(Column) * rows->arity);
	numbered->columns[rows->arity] = (Column){"ctid", TIDOID, -1, InvalidOid, true};
	numbered->columns[rows->arity + 1] = (Column){"tableoid", OIDOID, -1, InvalidOid, true};
	numbered->from_item = rows->from_item;
	numbered->relid = rows->relid;
	return atom_make(numbered, VERSION_NOW);
}

static int64 count_combinations(Check *check, Rule *gain, int position);

static int64
count_with_atom(Check *check, Rule *gain, int position, Atom *atom, List *identity)
{
	const Atom *old = list_nth(gain->atoms, position);
	Rule *rule = rule_substitute(gain, list_make1(binding_make(old, NIL, atom)));

	rule->atoms = list_copy(gain->atoms);
	lfirst(list_nth_cell(rule->atoms, position)) = atom;
	foreach_ptr (Expr, term, identity)
		if (term != NULL)
			rule->head = lappend(rule->head, term);
	return count_combinations(check, rule, position + 1);
}

/* The head gathers what identifies each row that the atoms before this position stand for. */
static int64
count_combinations(Check *check, Rule *gain, int position)
{
	if (position == list_length(gain->atoms))
		return count_heads(check, list_make1(gain), true);

	const Atom *atom = list_nth(gain->atoms, position);
	Atom *today = atom->version == VERSION_ADDED ? NULL : numbered_atom(atom);
	Atom *added = atom->version == VERSION_NOW ? NULL : atom_make(atom->predicate, VERSION_ADDED);

	if (today == NULL && atom->version != VERSION_ADDED)
		return NO_BOUND;

	int64 old = today
	                ? count_with_atom(check, gain, position, today,
	                                  list_copy_tail(atom_variables(today), atom->predicate->arity))
	                : 0;
	int64 new = added &&old != NO_BOUND
	                ? count_with_atom(check, gain, position, added,
	                                  scanned_row(changing_relation(check->encoder->translator,
	                                                                added->predicate),
	                                              added))
	                : 0;

	return old == NO_BOUND || new == NO_BOUND ? NO_BOUND : old + new;
}

static int64
count_new_rows(Check *check, const TodaysResult *result)
{
	const Report *report = check->report;
	Bitmapset *key;

	if (report->never_grows)
		return 0;

	int64 count = result_key(views_expand(check->query, check->slice->relations->kept_views), &key)
	                  ? count_new_keys(check, result, key)
	                  : NO_BOUND;

	if (count != NO_BOUND || !report->counts_rows || !report->conclusive)
		return count;
	count = 0;
	foreach_ptr (Rule, gain, goals_with_head(report->gains, NIL))
	{
		int64 more = count_combinations(check, gain, 0);

		if (more == NO_BOUND)
			return NO_BOUND;
		count += more;
	}
	return count;
}

static int64
count_stable(const Marks *marks)
{
	int64 count = 0;

	for (int64 i = 0; i < marks->result->count; i++)
		count += marks->outcomes[i] == OUTCOME_STABLE;
	return count;
}

static Bounds
bounds_of(Check *check)
{
	bool stable = check_decide(check).outcome == OUTCOME_STABLE;
	bool known = check->encoder != NULL && check->slice->obstacle == NULL;
	int64 limit = result_row_limit(views_expand(check->query, NIL));
	Marks *marks = !stable && known && !check->report->keeps_rows ? check_marks(check) : NULL;
	TodaysResult *result = marks ? marks->result : result_today(check);

	if (stable)
		return (Bounds){result->count, result->count};
	if (!known)
		return (Bounds){0, limit};

	int64 more = limit >= 0 && limit <= result->count ? 0 : count_new_rows(check, result);
	Bounds bounds = {marks ? count_stable(marks) : result->count,
	                 more == NO_BOUND ? limit : result->count + more};

	if (limit >= 0)
		bounds.at_most = Min(bounds.at_most, limit);
	return bounds;
}

/* A LIMIT hides which rows stay, but not how many. */
Bounds
check_row_bounds(Check *check)
{
	Query *limited = check->query;
	int64 limit = own_row_limit(limited);

	if (limit < 0 || limited->limitOffset != NULL || limited->hasRecursive)
		return bounds_of(check);
	check->query = copyObject(limited);
	check->query->limitCount = NULL;

	Bounds bounds = bounds_of(check);

	return (Bounds){Min(bounds.at_least, limit),
	                bounds.at_most == NO_BOUND ? limit : Min(bounds.at_most, limit)};
}
