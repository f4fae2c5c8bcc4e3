/* Listing all of the envelope's candidates, for questions about rows rather than a verdict. */
#include "postgres.h"

#include "utils/datum.h"

#include "datalog/term.h"
#include "decide/rungs/rungs.h"

typedef struct Listing
{
	Enumeration *enumeration;
	Preparation preparation;
	const Rule *rule;
	bool stopped;
} Listing;

static Program *
build_listing(void *arg)
{
	Enumeration *enumeration = ((Listing *) arg)->enumeration;
	Envelope *envelope =
		envelope_create(enumeration->check->encoder, enumeration->goals, enumeration->depth);
	Program *program = envelope_program(envelope);

	foreach_ptr (Rule, rule,
	             enumeration->by_instance ? ((Predicate *) linitial(program->outputs))->rules : NIL)
		foreach_ptr (Note, note, rule->notes)
			if (((const Origin *) note->subject)->starter == NULL &&
			    !term_has_unknown(linitial(note->terms)))
				rule->head = lappend(list_copy(rule->head), linitial(note->terms));
	enumeration->assumed = envelope->assumed;
	return program;
}

static bool
is_fresh(const Preparation *preparation, TupleTableSlot *row, int column)
{
	Form_pg_attribute shape = TupleDescAttr(row->tts_tupleDescriptor, column);

	foreach_ptr (Const, value, row->tts_isnull[column] ? NIL : preparation->fresh)
		if (!value->constisnull && value->constlen == shape->attlen &&
		    value->constbyval == shape->attbyval &&
		    datum_image_eq(value->constvalue, row->tts_values[column], shape->attbyval,
		                   shape->attlen))
			return true;
	return false;
}

static bool
list_candidate(TupleTableSlot *row, void *arg)
{
	Listing *listing = arg;
	Bitmapset *open = bms_copy(listing->rule->chosen);

	for (int i = 0; i < list_length(listing->rule->head); i++)
		if (bms_is_member(i, listing->rule->maybe_fresh) && is_fresh(&listing->preparation, row, i))
			open = bms_add_member(open, i);
	listing->stopped =
		!listing->enumeration->sink(listing->rule, row, open, listing->enumeration->arg);
	bms_free(open);
	return !listing->stopped;
}

/* What the cheap rules find, the costly ones need not look for. */
static List *
cheapest_first(List *rules)
{
	List *sorted = NIL;

	for (int count = 0; list_length(sorted) < list_length(rules); count++)
		foreach_ptr (Rule, rule, rules)
			if (rule_large_table_count(rule) == count)
				sorted = lappend(sorted, rule);
	return sorted;
}

static bool
list_candidates(Program *program, Evaluation *evaluation, void *arg)
{
	Listing *listing = arg;
	Enumeration *enumeration = listing->enumeration;

	foreach_ptr (Rule, rule, cheapest_first(((Predicate *) linitial(program->outputs))->rules))
	{
		listing->rule = rule;
		evaluate_rule(evaluation, rule, 0, list_candidate, listing);
		if (listing->stopped)
			return true;
		if (enumeration->after_rule != NULL && enumeration->after_rule(enumeration->arg))
			evaluation->probes = NULL;
	}
	return false;
}

static void
enumerate(void *arg)
{
	Listing listing = {.enumeration = arg, .preparation = {.precision = PRECISION_COARSE}};

	run_with_unused_values(listing.enumeration->check, &listing.preparation, build_listing,
	                       list_candidates, &listing);
}

Doubt *
enumerate_candidates(Enumeration *enumeration)
{
	return attempt(enumerate, enumeration);
}
