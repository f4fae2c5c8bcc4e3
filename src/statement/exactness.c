/*
 * The encodings over-approximate whatever they do not understand, and a check replays a candidate
 * before it says false. A statement has no replay, so it is written only where nothing was
 * approximated. This file finds out whether that is so.
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/envelope/path_formula.h"
#include "slice/obstacles.h"
#include "statement/exactness.h"

static bool
same_formula(const Formula *a, const Formula *b)
{
	if (a->kind != b->kind || !equal(a->test, b->test) ||
	    list_length(a->parts) != list_length(b->parts) ||
	    list_difference_ptr(a->atoms, b->atoms) != NIL)
		return false;
	foreach_ptr (Formula, part, a->parts)
		if (!same_formula(part, list_nth(b->parts, foreach_current_index(part))))
			return false;
	return true;
}

/* As for a count of rows that are only ever added: the goal is also evidence of a change. */
static bool
is_evidence(const Report *report, const Rule *goal)
{
	foreach_ptr (Rule, evidence, report->evidence)
		if (list_difference_ptr(evidence->atoms, goal->atoms) == NIL &&
		    same_formula(evidence->where, goal->where))
			return !formula_negates_changes(goal->where);
	return false;
}

Doubt *
why_report_is_inexact(const Report *report)
{
	foreach_ptr (Rule, goal, list_concat_copy(report->gains, report->alterations))
		if (report->conclusive ? formula_negates_changes(goal->where) : !is_evidence(report, goal))
			return doubt_make(
				HINT_CHECK, "The query is not a union of conjunctive queries: an added row may or "
							"may not change its result.");
	return NULL;
}

/* The rules of the insert, with the columns that something reads. */
static List *
rules_as_read(Envelope *envelope, const Insert *insert, const Scanned *scanned)
{
	return insert_rules(insert, scanned, envelope_projection(envelope, scanned));
}

static bool
reads_column(Node *tree, AttrNumber column)
{
	foreach_node (Var, var, pull_var_clause(tree, 0))
		if (var->varattno == column || var->varattno == InvalidAttrNumber)
			return true;
	return false;
}

/* The encodings take it that an instance can always be given its next place. */
static bool
move_may_be_refused(Encoder *encoder, const EncodedNet *encoded)
{
	const Net *net = encoded->net;

	if (relation_is_view(net->relid))
		return false;

	const Table *table = encoder_table(encoder, net->relid);
	List *row = atom_variables(encoded->input);

	foreach_ptr (Key, key, table->keys)
		if (reads_column((Node *) lappend(list_copy(key->expressions), key->predicate),
		                 net->place_column) &&
		    !reads_column((Node *) key->expressions, net->id_column))
			return true;
	foreach_member (number, encoded->transitions)
	{
		const Transition *transition = list_nth(net->transitions, number);

		lfirst(list_nth_cell(row, net->place_column - 1)) = place_value(net, transition->to);
		foreach_ptr (Expr, check, table->checks)
			if (reads_column((Node *) check, net->place_column) &&
			    translate_row_check(encoder->translator, check, row)->kind != FORMULA_TRUE)
				return true;
	}
	return false;
}

static bool
steps_may_fail(const Encoder *encoder)
{
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		if (!bms_is_empty(encoded->may_fail))
			return true;
	return false;
}

static bool
writes_always_succeed(const Encoder *encoder)
{
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		foreach_ptr (Insert, insert, encoded->inserts)
			if (insert->succeeds->kind != FORMULA_TRUE)
				return false;
	return !steps_may_fail(encoder) && !encoder->slice->has_updates;
}

/* The larger slice may be of a harder variant, so it is used only if a write can really fail. */
Encoder *
encoder_with_failures(Encoder *encoder)
{
	Slice *slice = steps_may_fail(encoder) ? slice_with_whole_steps(encoder->slice) : NULL;

	if (slice == NULL)
		return encoder;

	Encoder *whole =
		encoder_create(slice, encoder->workspace, TRUST_ALL, encoder->as_of, encoder->until, false);

	if (!writes_always_succeed(whole))
		return whole;
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		encoded->may_fail = NULL;
	return encoder;
}

static Doubt *
why_net_is_inexact(Encoder *encoder, const EncodedNet *encoded)
{
	const Net *net = encoded->net;
	Oid collation = TupleDescAttr(net->desc, net->place_column - 1)->attcollation;

	if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
		return doubt_make("Use a deterministic collation for the place column.",
		                  "A place of process \"%s\" can be spelled in several ways.",
		                  net_name(net));
	if (!bms_is_empty(encoded->may_fail) || move_may_be_refused(encoder, encoded))
		return doubt_make(HINT_CHECK, "A constraint may refuse a step of process \"%s\".",
		                  net_name(net));
	foreach_member (number, encoded->transitions)
		if (formula_has_unknown(encoded->enabled[number]))
			return doubt_make(HINT_CHECK,
			                  "Whether %s can be taken depends on the clock, or on SQL that has no "
			                  "exact encoding.",
			                  transition_label(list_nth(net->transitions, number)));
	return NULL;
}

static Doubt *
why_writes_are_inexact(Envelope *envelope, const Scanned *scanned)
{
	char *table = relation_label(scanned->predicate->relid);

	if (has_history(scanned))
		return doubt_make(HINT_CHECK,
		                  "The result depends on columns of %s that steps update, such as a place.",
		                  table);
	foreach_ptr (Insert, insert, inserts_seen_in(envelope->encoder, scanned))
	{
		if (insert->may_self_collide)
			return doubt_make(
				HINT_CHECK,
				"Rows that one write adds to %s may share a key, and it is open which "
				"is kept.",
				table);
		foreach_ptr (Rule, rule, rules_as_read(envelope, insert, scanned))
			if (formula_has_unknown(rule->where))
				return doubt_make(
					HINT_CHECK,
					"What is written to %s depends on the clock, a default, a trigger "
					"or SQL that has no exact encoding.",
					table);
	}
	return NULL;
}

Doubt *
why_steps_are_inexact(Envelope *envelope)
{
	Encoder *encoder = envelope->encoder;
	Doubt *doubt = NULL;

	foreach_ptr (Scanned, scanned, encoder->logs)
		doubt = doubt ? doubt : why_writes_are_inexact(envelope, scanned);
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		doubt = doubt ? doubt : why_net_is_inexact(encoder, encoded);
	return doubt;
}

static bool
note_reading(Formula *formula, bool positive, void *arg)
{
	Features *features = arg;

	foreach_ptr (Atom, atom, formula->atoms)
	{
		features->reads_added_rows |= atom_changes(atom) && positive;
		features->negates_added_rows |= atom_changes(atom) && !positive;
	}
	return false;
}

/* Whether one instance can make the first insert and later the second. */
static bool
may_precede(const Insert *first, const Insert *second)
{
	const EncodedNet *encoded = first->encoded;

	if (first == second || encoded != second->encoded || second->transition == NULL)
		return false;
	if (first->transition == NULL || first->transition == second->transition)
		return true;
	return bms_is_member(first->transition->to,
	                     places_leading_to(encoded->net, encoded->transitions,
	                                       bms_make_singleton(second->transition->from)));
}

static bool
is_id_of_new_instance(const EncodedNet *encoded, const Bitmapset *inputs)
{
	return encoded_starters(encoded) != NIL && bms_is_member(encoded->net->id_column, inputs);
}

static void
note_writes(Features *features, Envelope *envelope, const Scanned *scanned)
{
	List *inserts = inserts_seen_in(envelope->encoder, scanned);

	foreach_ptr (Insert, insert, inserts)
		foreach_ptr (Rule, rule, rules_as_read(envelope, insert, scanned))
		{
			formula_visit(rule_body(rule), true, note_reading, features);
			features->reads_new_ids |=
				is_id_of_new_instance(insert->encoded, inputs_mentioned(insert->encoded, rule));
			foreach_ptr (Insert, other, formula_negates_changes(rule->where) ? inserts : NIL)
				features->hinders_itself |= may_precede(other, insert);
		}
}

Features
features_of(Envelope *envelope)
{
	Features features = {false};

	foreach_ptr (EncodedNet, encoded, envelope->encoder->nets)
	{
		features.hinders_itself |= encoded->has_negation;
		features.reads_new_ids |= is_id_of_new_instance(encoded, encoded->inputs);
		foreach_member (number, encoded->transitions)
			formula_visit(encoded->enabled[number], true, note_reading, &features);
	}
	foreach_ptr (Scanned, scanned, envelope->encoder->logs)
		note_writes(&features, envelope, scanned);
	return features;
}

/* A path formula that is cut short uses up at least half of the allowance. */
bool
paths_are_exact(const Envelope *envelope)
{
	return envelope->allowance > PATH_ALLOWANCE / 2;
}

static int
count_changing_atoms(const Rule *goal)
{
	int count = 0;

	foreach_ptr (Atom, atom, rule_all_atoms(goal))
		count += atom_changes(atom);
	return count;
}

/*
 * The rowo encoding. Where no step reads an added row, one instance alone can add any single row of
 * the envelope. Several rows must also be tested to lie on one path, which is done only for those
 * that the envelope traces to their steps, and must not keep each other out by a unique key.
 */
bool
envelope_is_exact(Envelope *envelope, const Program *program, Features features)
{
	bool all_traced = list_length(program_predicates(program)) == 1;

	if (features.reads_added_rows || features.hinders_itself || !paths_are_exact(envelope))
		return false;
	foreach_ptr (Rule, goal, envelope->goals)
		if (count_changing_atoms(goal) > 1 && (features.negates_added_rows || !all_traced))
			return false;
	return true;
}
