/* Running prepared programs, and turning the rows of traced rules into leads for a witness. */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "datalog/strata.h"
#include "datalog/term.h"
#include "decide/stages.h"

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

static Actor *
actor_of(World *world, const Origin *origin, List *values)
{
	Const **inputs = palloc0(sizeof(Const *) * origin->net->desc->natts);

	if (origin->starter == NULL)
	{
		const Const *id = linitial(values);

		return id->constisnull
		           ? NULL
		           : world_running_actor(world, origin->net, TextDatumGetCString(id->constvalue));
	}
	foreach_ptr (Const, value, values)
	{
		int i = foreach_current_index(value);

		/* A NULL where none is allowed stands for a type whose values the passes do not know. */
		if (value != NULL && i + 1 != origin->net->place_column &&
		    !(value->constisnull && TupleDescAttr(origin->net->desc, i)->attnotnull))
			inputs[i] = value;
	}
	return world_new_actor(world, origin->starter, inputs);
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

static Lead *
lead_of(World *world, const Note *note, List *values)
{
	const Origin *origin = note->subject;
	Lead *lead = palloc0(sizeof(Lead));

	lead->actor = actor_of(world, origin, values);
	lead->transitions = origin->transitions;
	foreach_member (position, note->chosen)
		lead->open_inputs = bms_add_member(lead->open_inputs, position + 1);
	return lead;
}

/* Two notes may tell of the very same step, which a guard may not allow twice. */
static bool
repeats_a_note(const Rule *rule, int position, List *values, List *earlier_values)
{
	const Origin *origin = ((Note *) list_nth(rule->notes, position))->subject;

	foreach_ptr (List, earlier, earlier_values)
	{
		const Origin *other =
			((Note *) list_nth(rule->notes, foreach_current_index(earlier)))->subject;

		if (other->net == origin->net && other->starter == origin->starter &&
		    equal(earlier, values) && list_length(origin->transitions) == 1 &&
		    list_length(other->transitions) == 1 &&
		    linitial(origin->transitions) == linitial(other->transitions))
			return true;
	}
	return false;
}

Derivation *
derivation_of(World *world, const Rule *rule, List *row)
{
	Derivation *derivation = palloc0(sizeof(Derivation));
	int next = list_length(rule->head);
	List *seen = NIL;

	derivation->head = list_truncate(list_copy(row), next);
	foreach_ptr (Note, note, rule->notes)
	{
		List *values = note_values(note, row, &next);
		bool repeated = repeats_a_note(rule, foreach_current_index(note), values, seen);

		seen = lappend(seen, values);
		if (repeated)
			continue;
		derivation->leads = lappend(derivation->leads, lead_of(world, note, values));
		if (((Lead *) llast(derivation->leads))->actor == NULL)
		{
			derivation->leads = NIL;
			break;
		}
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
		derivations = lappend(derivations, derivation_of(check->world, rule, row));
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
		if (use(program, &evaluation, arg) || series == UNUSUAL_SERIES)
			return;
		stratify(&(Program){list_make1(preparation->clashes)});
		if (!evaluate_has_rows(&evaluation, preparation->clashes))
			return;
	}
}
