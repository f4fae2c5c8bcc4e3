/* The paper's generation rules: which rows an instance adds, if it can get that far. */
#include "postgres.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/envelope/path_formula.h"
#include "encode/envelope/producer.h"

static bool
write_the_same(const Insert *a, const Insert *b)
{
	const Transition *first = a->transition;
	const Transition *second = b->transition;

	if (a->encoded != b->encoded || first == NULL || second == NULL || a->ordinal != b->ordinal ||
	    a->of_instance || b->of_instance || !a->encoded->constant_input ||
	    transition_action(a->transition)->reads_clock ||
	    transition_action(b->transition)->reads_clock)
		return false;
	return strcmp(first->write_text, second->write_text) == 0 &&
	       (first->from == second->from ||
	        !bms_is_member(a->encoded->net->place_column,
	                       transition_action(a->transition)->inputs));
}

static List *
group_inserts(List *inserts, bool merge)
{
	List *groups = NIL;
	ListCell *cell;

	foreach_ptr (Insert, insert, inserts)
	{
		foreach (cell, groups)
			if (merge && write_the_same(linitial(lfirst(cell)), insert))
				break;
		if (cell != NULL)
			lfirst(cell) = lappend(lfirst(cell), insert);
		else
			groups = lappend(groups, list_make1(insert));
	}
	return groups;
}

static Writer *
make_writer(List *inserts, Process *starter)
{
	Writer *writer = palloc(sizeof(Writer));

	*writer = (Writer){inserts, starter};
	return writer;
}

List *
writers_of(Encoder *encoder, const Scanned *scanned, bool merge)
{
	List *new = NIL;
	List *running = NIL;

	foreach_ptr (List, group, group_inserts(inserts_seen_in(encoder, scanned), merge))
	{
		const Insert *first = linitial(group);

		if (!first->encoded->constant_input)
		{
			running = lappend(running, make_writer(group, first->starter));
			continue;
		}
		foreach_ptr (Process, starter, encoded_starters(first->encoded))
			if (first->transition != NULL || first->starter == starter)
				new = lappend(new, make_writer(group, starter));
		if (first->transition != NULL)
			running = lappend(running, make_writer(group, NULL));
	}
	return list_concat(new, running);
}

Insert *
producer_insert(const Producer *producer)
{
	return linitial(producer->writer->inserts);
}

static List *
transitions_of(const Writer *writer)
{
	List *transitions = NIL;

	foreach_ptr (Insert, insert, writer->inserts)
		if (insert->transition != NULL)
			transitions = lappend(transitions, insert->transition);
	return transitions;
}

static char *
on_one_line(char *text)
{
	for (char *c = text; *c; c++)
		if ((unsigned char) *c < ' ')
			*c = ' ';
	return text;
}

static const char *
describe(const Origin *origin)
{
	StringInfoData text;

	if (net_is_change_rule(origin->net))
		return on_one_line(transition_label(linitial(origin->transitions)));
	initStringInfo(&text);
	appendStringInfo(&text, "a %s instance of %s", origin->starter ? "new" : "running",
	                 origin->starter
	                     ? origin->starter->name
	                     : ((Transition *) linitial(origin->transitions))->process->name);
	foreach_ptr (Transition, transition, origin->transitions)
		if (foreach_current_index(transition) < 3)
			appendStringInfo(&text, " %s \"%s\"",
			                 foreach_current_index(transition) ? "or" : "takes", transition->name);
	appendStringInfoString(&text, origin->transitions == NIL             ? " starts"
	                              : list_length(origin->transitions) > 3 ? " or others"
	                                                                     : "");
	return on_one_line(text.data);
}

/* The step's own note has the terms that are not the instance's. */
static Note *
note_of(const Writer *writer, const InstanceTerms *instance, const Note *of_step)
{
	Origin *origin = palloc(sizeof(Origin));
	Note *note = palloc0(sizeof(Note));

	*origin = (Origin){instance->encoded->net, writer->starter, transitions_of(writer)};
	note->subject = origin;
	note->comment = describe(origin);
	note->terms = list_concat_copy(instance->terms && writer->starter == NULL
	                                   ? list_make1(instance_id(instance))
	                                   : instance->terms,
	                               of_step->terms);
	return note;
}

static InstanceTerms *
instance_for(const Writer *writer, const Rule *template)
{
	EncodedNet *encoded = ((Insert *) linitial(writer->inserts))->encoded;

	if (!encoded->constant_input)
		return instance_in_rules(encoded, writer->starter);
	return writer->starter
	           ? instance_new(encoded, writer->starter, inputs_mentioned(encoded, template))
	           : instance_running(encoded);
}

List *
writer_producers(const Writer *writer, const Scanned *scanned, const Projection *projection)
{
	const Insert *insert = linitial(writer->inserts);
	List *producers = NIL;

	foreach_ptr (Rule, template, insert_rules(insert, scanned, projection))
	{
		if (template->where->kind == FORMULA_FALSE)
			continue;

		Producer *producer = palloc0(sizeof(Producer));
		InstanceTerms *instance = instance_for(writer, template);
		Rule *whole = rule_with(template, template->atoms, template->where);
		int width = list_length(template->head);

		if (insert->command == CMD_INSERT && insert->encoded->constant_input)
			whole->head = list_concat_copy(
				template->head, insert_row(insert, foreach_current_index(template), template));
		whole = rule_copy(whole, instance_bindings(instance));
		*producer =
			(Producer){writer, instance, NULL, whole->where, list_copy_tail(whole->head, width)};
		producer->rule = rule_make(list_truncate(whole->head, width),
		                           list_concat_copy(instance->atoms, whole->atoms),
		                           formula_and(instance->exists, whole->where));
		producer->rule->notes = list_make1(note_of(writer, instance, linitial(whole->notes)));
		if (producer->rule->where->kind != FORMULA_FALSE)
			producers = lappend(producers, producer);
	}
	return producers;
}

Formula *
producer_path(const Producer *producer, Formula **enabled, int *allowance)
{
	const InstanceTerms *instance = producer->instance;
	List *last = transitions_of(producer->writer);

	if (last == NIL || !instance->encoded->constant_input)
		return formula_constant(true);
	return formula_copy(
		path_formula(instance->encoded, enabled,
	                 instance->starter ? instance->starter->start : FROM_TODAYS_PLACE, last,
	                 allowance),
		instance_bindings(instance));
}

Rule *
rule_with_producer(const Rule *rule, const Atom *atom, const Producer *producer)
{
	Rule *result =
		rule_substitute(rule, list_make1(binding_make(atom, producer->rule->head, NULL)));

	result->atoms =
		list_concat(list_delete_ptr(list_copy(rule->atoms), (void *) atom), producer->rule->atoms);
	result->where = formula_and(producer->rule->where, result->where);
	result->notes = list_concat_copy(result->notes, producer->rule->notes);
	return result;
}

Projection
projection_for(const Rule *rule, const Scanned *scanned, const Atom *atom)
{
	Projection projection = {.columns = columns_read(rule, atom->predicate, atom),
	                         .values_only = atom->version != VERSION_ADDED};

	if (scanned->table != NULL)
		projection.as_today = columns_as_today(scanned, atom, rule->where);
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
		projection.inserted_only |= asks_for_inserted_rows(scanned, atom, conjunct);
	return projection;
}

Bitmapset *
columns_read(const Rule *rule, const Predicate *predicate, const Atom *only)
{
	List *variables = NIL;
	Bitmapset *columns = NULL;

	foreach_ptr (Atom, atom, only ? list_make1(unconstify(Atom *, only)) : rule_all_atoms(rule))
	{
		if (atom->predicate != predicate || !atom_changes(atom))
			continue;
		if (variables == NIL)
			variables = term_variables(
				(Expr *) list_concat(formula_tests(rule->where), rule_shown_terms(rule)));
		foreach_ptr (Expr, variable, variables)
			if (term_column_in(variable, atom) > 0)
				columns = bms_add_member(columns, term_column_in(variable, atom));
	}
	return columns;
}

Formula *
same_instance(const Producer *a, const Producer *b)
{
	EncodedNet *encoded = a->instance->encoded;

	if (encoded != b->instance->encoded || a->instance->starter != b->instance->starter)
		return formula_constant(false);
	if (a->instance->starter != NULL)
		return formula_resolve_unknown(formula_all_same(a->instance->terms, b->instance->terms),
		                               true);

	Expr *first = list_nth(a->instance->terms, encoded->net->id_column - 1);
	Expr *second = list_nth(b->instance->terms, encoded->net->id_column - 1);

	return formula_identical(list_make1(first), list_make1(second));
}
