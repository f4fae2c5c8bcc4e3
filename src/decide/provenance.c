/* Running prepared programs, and turning the rows of traced rules into landmarks for a witness. */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "datalog/strata.h"
#include "datalog/term.h"
#include "decide/rungs/rungs.h"

Const *
const_from_row(TupleTableSlot *row, int column)
{
	Form_pg_attribute shape = TupleDescAttr(row->tts_tupleDescriptor, column);
	Datum value = row->tts_isnull[column] ? (Datum) 0 : row->tts_values[column];

	if (!row->tts_isnull[column])
		value = shape->attlen == -1 ? PointerGetDatum(PG_DETOAST_DATUM_COPY(value))
		                            : datumCopy(value, shape->attbyval, shape->attlen);
	return makeConst(getBaseType(shape->atttypid), shape->atttypmod, shape->attcollation,
	                 shape->attlen, value, row->tts_isnull[column], shape->attbyval);
}

List *
consts_from_row(TupleTableSlot *row)
{
	List *values = NIL;

	for (int i = 0; i < row->tts_tupleDescriptor->natts; i++)
		values = lappend(values, const_from_row(row, i));
	return values;
}

static bool
keep_row(TupleTableSlot *row, void *rows)
{
	*(List **) rows = lappend(*(List **) rows, consts_from_row(row));
	return true;
}

static Instance *
instance_of(Simulation *sim, const Origin *origin, List *values)
{
	Const **inputs = palloc0(sizeof(Const *) * origin->net->desc->natts);

	if (origin->starter == NULL)
	{
		const Const *id = linitial(values);

		return id == NULL || id->constisnull
		           ? NULL
		           : simulation_running_instance(sim, origin->net,
		                                         TextDatumGetCString(id->constvalue));
	}
	foreach_ptr (Const, value, list_truncate(list_copy(values), origin->net->desc->natts))
	{
		int i = foreach_current_index(value);

		/* A NULL where none is allowed stands for a type whose values the passes do not know. */
		if (value != NULL && i + 1 != origin->net->place_column &&
		    !(value->constisnull && TupleDescAttr(origin->net->desc, i)->attnotnull))
			inputs[i] = value;
	}
	return simulation_new_instance(sim, origin->starter, inputs);
}

/* The values of the note's terms, which the row has from *next on, but for the unknown ones. */
static List *
note_values(const Note *note, List *row, int *next)
{
	List *values = NIL;

	foreach_ptr (Expr, term, note->terms)
		values = lappend(values,
		                 term == NULL || term_has_unknown(term) ? NULL : list_nth(row, (*next)++));
	return values;
}

/* The time of the step if the rule chose one, or else that of a default which stamps its row. */
static Const *
time_of_step(List *values)
{
	for (int i = list_length(values) - NOTE_TIMES; i < list_length(values); i++)
	{
		Const *time = list_nth(values, i);

		if (time != NULL && !time->constisnull)
			return term_evaluate(term_from_sql("$1::timestamptz", list_make1(time)));
	}
	return NULL;
}

static Landmark *
landmark_of(const Note *note, List *values, Instance *instance)
{
	const Origin *origin = note->subject;
	Landmark *landmark = palloc0(sizeof(Landmark));

	landmark->instance = instance;
	landmark->transitions = origin->transitions;
	landmark->now = origin->transitions ? time_of_step(values) : NULL;
	foreach_member (position, origin->starter ? note->chosen : NULL)
		if (position < origin->net->desc->natts)
			landmark->open_inputs = bms_add_member(landmark->open_inputs, position + 1);
	return landmark;
}

/* Whether two notes tell of one new instance: by its id, or as the very same step. */
static bool
are_one_instance(const Note *a, List *a_values, const Note *b, List *b_values)
{
	const Origin *first = a->subject;
	const Origin *second = b->subject;

	if (first->starter == NULL || first->starter != second->starter)
		return false;

	const Const *id =
		net_is_change_rule(first->net) ? NULL : list_nth(a_values, first->net->id_column - 1);

	if (id != NULL)
		return equal(id, list_nth(b_values, first->net->id_column - 1));

	/* A guard may not allow that step twice. */
	return list_length(first->transitions) == 1 && list_length(second->transitions) == 1 &&
	       linitial(first->transitions) == linitial(second->transitions) &&
	       equal(a_values, b_values);
}

/* The first note about the same instance. It gains the inputs that only this one has. */
static int
first_mention(List *notes, List *values, int position)
{
	List *own = list_nth(values, position);
	ListCell *cell;

	for (int i = 0; i < position; i++)
		if (are_one_instance(list_nth(notes, i), list_nth(values, i), list_nth(notes, position),
		                     own))
		{
			foreach (cell, (List *) list_nth(values, i))
				lfirst(cell) =
					lfirst(cell) ? lfirst(cell) : list_nth(own, foreach_current_index(cell));
			return i;
		}
	return position;
}

static bool
repeats_a_landmark(List *landmarks, const Landmark *landmark)
{
	foreach_ptr (Landmark, earlier, landmarks)
		if (earlier->instance == landmark->instance && list_length(landmark->transitions) == 1 &&
		    list_length(earlier->transitions) == 1 &&
		    linitial(earlier->transitions) == linitial(landmark->transitions))
			return true;
	return false;
}

Derivation *
derivation_of(Simulation *sim, const Rule *rule, List *row)
{
	Derivation *derivation = palloc0(sizeof(Derivation));
	int next = list_length(rule->head);
	List *values = NIL;
	List *firsts = NIL;
	List *instances = NIL;

	derivation->head = list_truncate(list_copy(row), next);
	foreach_ptr (Note, note, rule->notes)
	{
		values = lappend(values, note_values(note, row, &next));
		firsts =
			lappend_int(firsts, first_mention(rule->notes, values, foreach_current_index(note)));
	}
	foreach_ptr (Note, note, rule->notes)
	{
		int first = list_nth_int(firsts, foreach_current_index(note));

		instances =
			lappend(instances, first < list_length(instances)
		                           ? list_nth(instances, first)
		                           : instance_of(sim, note->subject, list_nth(values, first)));
		if (llast(instances) == NULL)
		{
			derivation->landmarks = NIL;
			break;
		}

		Landmark *landmark =
			landmark_of(note, list_nth(values, foreach_current_index(note)), llast(instances));

		if (!repeats_a_landmark(derivation->landmarks, landmark))
			derivation->landmarks = lappend(derivation->landmarks, landmark);
	}
	return derivation;
}

List *
derivations_of(Check *check, Evaluation *evaluation, const Rule *rule, int limit)
{
	List *rows = NIL;
	List *derivations = NIL;

	evaluate_rule(evaluation, rule, limit, keep_row, &rows);
	foreach_ptr (List, row, rows)
		derivations = lappend(derivations, derivation_of(check->sim, rule, row));
	return derivations;
}

void
run_with_unused_values(Check *check, Preparation *preparation, ProgramBuilder build,
                       ProgramUser use, void *arg)
{
	Preparation initial = *preparation;

	for (int series = 0;; series++)
	{
		Evaluation evaluation = {.workspace = check->workspace,
		                         .may_stop_early = initial.precision == PRECISION_SAMPLE};
		Program *program = build(arg);

		*preparation = initial;
		preparation->series = series;
		program_prepare(program, preparation);
		if (use(program, &evaluation, arg) || series == FRESH_SERIES)
			return;
		stratify(&(Program){list_make1(preparation->clashes)});
		if (!evaluate_has_rows(&evaluation, preparation->clashes))
			return;
	}
}
