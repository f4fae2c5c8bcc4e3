/*
 * Certain rows. One instance walks one path while all others rest. What it reads positively must
 * be there today. What it reads negatively is as it is today, unless its own path may write it.
 */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "encode/envelope/certain.h"
#include "encode/envelope/path_formula.h"
#include "encode/envelope/producer.h"

/* A moment on the instance's path. */
typedef struct PathPoint
{
	Encoder *encoder;
	List *touched; /* the tables that it may have written by then */

	/* At the end: the one row that it has added to this table, if that is all. */
	const Predicate *table;
	List *row;
} PathPoint;

/* Leaves out one insert, and of the transition's others those from this position on. */
static PathPoint
moment_before(const EncodedNet *encoded, const Transition *transition, int position,
              const Insert *except)
{
	PathPoint moment = {.encoder = encoded->encoder};
	Bitmapset *before =
		places_leading_to(encoded->net, encoded->transitions, bms_make_singleton(transition->from));

	foreach_ptr (Scanned, scanned, encoded->encoder->slice->changing)
		foreach_ptr (Insert, insert, inserts_seen_in(encoded->encoder, scanned))
			if (insert->encoded == encoded && insert != except &&
			    (insert->of_instance || (insert->transition == transition
			                                 ? insert->position < position
			                                 : bms_is_member(insert->transition->to, before))))
				moment.touched = list_append_unique_ptr(moment.touched, scanned->predicate);
	return moment;
}

static Formula *
as_seen(Formula *formula, bool positive, void *arg)
{
	const PathPoint *moment = arg;

	foreach_ptr (Atom, atom, positive ? NIL : formula->atoms)
	{
		if (!atom_changes(atom))
			continue;
		if (list_member_ptr(moment->touched, atom->predicate))
			return formula_unknown();
		if (atom->predicate != moment->table)
			continue;
		if (atom->version != VERSION_ADDED || moment->row == NIL)
			return formula_unknown();

		Formula *rest = formula_exists(list_delete_ptr(list_copy(formula->atoms), atom),
		                               linitial(formula->parts));

		return as_seen(formula_substitute(rest, list_make1(binding_make(atom, moment->row, NULL))),
		               positive, arg);
	}
	return formula->kind == FORMULA_EXISTS ? formula_as_of_today(formula) : formula;
}

static Formula *
surely(Formula *formula, PathPoint *moment)
{
	return formula_resolve_unknown(formula_rewrite(formula, true, as_seen, moment), false);
}

static Formula **
surely_enabled(const EncodedNet *encoded)
{
	Formula **enabled = palloc0(sizeof(Formula *) * list_length(encoded->net->transitions));

	foreach_member (number, encoded->transitions)
	{
		PathPoint moment = {.encoder = encoded->encoder};

		if (formula_negates_changes(encoded->enabled[number]))
			moment = moment_before(encoded, list_nth(encoded->net->transitions, number), 0, NULL);
		enabled[number] = bms_is_member(number, encoded->may_fail)
		                      ? formula_constant(false)
		                      : surely(encoded->enabled[number], &moment);
	}
	return enabled;
}

static List *
atoms_today(List *atoms)
{
	List *today = NIL;

	foreach_ptr (Atom, atom, atoms)
		today = lappend(today, atom_retarget(atom, atom->predicate, VERSION_NOW));
	return today;
}

static bool
shows_in_other_tables(const Insert *insert, const Predicate *table)
{
	foreach_ptr (Scanned, scanned, insert->encoded->encoder->slice->changing)
		if (scanned->predicate->relid != table->relid &&
		    list_member_ptr(inserts_seen_in(insert->encoded->encoder, scanned), insert))
			return true;
	return false;
}

static Rule *
certain_rule(const Rule *goal, const Atom *atom, Producer *producer, Formula *path)
{
	const Insert *insert = producer_insert(producer);
	PathPoint writing = moment_before(insert->encoded, insert->transition, insert->position, NULL);
	PathPoint end = moment_before(insert->encoded, insert->transition, PG_INT32_MAX, insert);

	if (insert->may_self_collide || shows_in_other_tables(insert, atom->predicate))
		return NULL;
	end.table = atom->predicate;
	end.row = insert->single_row ? producer->rule->head : NIL;
	producer->rule = rule_with(producer->rule, producer->rule->atoms,
	                           surely(formula_and(producer->rule->where, path), &writing));

	Rule *rule = rule_with_producer(goal, atom, producer);

	return rule_with(rule, atoms_today(rule->atoms), surely(rule->where, &end));
}

static Atom *
only_added_atom(const Rule *goal)
{
	Atom *found = NULL;

	foreach_ptr (Atom, atom, goal->atoms)
		if (atom->version == VERSION_ADDED)
		{
			if (found != NULL)
				return NULL;
			found = atom;
		}
	return found;
}

/* A step's own path could take away the rows of today that it relies on. */
static bool
rows_stay(const Slice *slice)
{
	foreach_ptr (Scanned, scanned, slice->changing)
		if (scanned_loses_rows(scanned))
			return false;
	return !slice->has_updates;
}

Program *
certain_program(Encoder *encoder, List *goals)
{
	Program *program = palloc0(sizeof(Program));
	Predicate *output =
		predicate_over_terms("certain", goals ? ((Rule *) linitial(goals))->head : NIL);
	int allowance = PATH_ALLOWANCE;

	foreach_ptr (EncodedNet, encoded, rows_stay(encoder->slice) ? encoder->nets : NIL)
	{
		Formula **enabled = surely_enabled(encoded);

		foreach_ptr (Rule, goal, goals)
		{
			Atom *atom = only_added_atom(goal);
			Scanned *scanned =
				atom ? changing_relation(encoder->translator, atom->predicate) : NULL;

			foreach_ptr (Writer, writer, scanned ? writers_of(encoder, scanned, false) : NIL)
				foreach_ptr (Producer, producer,
				             writer_producers(writer, scanned,
				                              &(Projection){.columns = columns_read(
																goal, atom->predicate, NULL)}))
				{
					Rule *rule = producer->instance->encoded == encoded &&
					                     !producer_insert(producer)->of_instance
					                 ? certain_rule(goal, atom, producer,
					                                producer_path(producer, enabled, &allowance))
					                 : NULL;

					if (rule != NULL)
						predicate_add_rule(output, rule);
				}
		}
	}
	program->outputs = list_make1(output);
	return program;
}
