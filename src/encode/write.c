/* INSERT, UPDATE and DELETE, with upserts and cascades, as rules that add to the tables' logs. */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/step.h"

Insert *
insert_begin(StepTerms *step, Oid target, CmdType command)
{
	Insert *insert = palloc(sizeof(Insert));

	*insert = (Insert){.step = step,
	                   .encoded = step->encoded,
	                   .transition = step->transition,
	                   .starter = step->starter,
	                   .position = step->position,
	                   .ordinal = step->insert_count++,
	                   .of_instance = step->position == PG_INT16_MAX,
	                   .target = target,
	                   .command = command,
	                   .succeeds = formula_constant(true)};
	step->encoded->inserts = lappend(step->encoded->inserts, insert);
	return insert;
}

static void
add_rule(Insert *insert, const RowBuilder *builder, List *head)
{
	const StepTerms *step = builder->step;
	Formula *where =
		formula_all(lcons(step->enabled, list_concat_copy(builder->checks, builder->conditions)));
	Rule *rule = rule_make(head, list_concat_copy(step->atoms, builder->atoms),
	                       formula_with_tombstones(builder->translator, where));
	Note *note = palloc0(sizeof(Note));

	note->terms = lappend(lappend(list_copy(step->named), step->clock), step->stamp);
	rule->notes = list_make1(note);
	insert->rules = lappend(insert->rules, rule);
	insert->deferred = lappend(insert->deferred, builder->deferred);
}

/* See delta/tombstones.h. */
static List *
log_entry(List *row, List *before, bool is_update, List *after)
{
	return list_concat(lappend(list_concat_copy(row, before), makeBoolConst(is_update, false)),
	                   after);
}

void
add_inserted_row(Insert *insert, RowBuilder *builder)
{
	add_rule(insert, builder, log_entry(builder->row, builder->row, false, NIL));
}

void
add_updated_row(RowBuilder *builder, Atom *old, List *old_row, List *columns)
{
	Bitmapset *updated = bms_copy(builder->effects.columns);

	foreach_int (column, columns)
		updated = bms_add_member(updated, column);
	updated = table_with_generated(builder->table, updated);
	row_add_checks(builder, updated);
	for (int tombstones = 0; tombstones <= 1; tombstones++)
	{
		Insert *insert = insert_begin(builder->step, builder->table->relid, CMD_UPDATE);

		insert->tombstones = tombstones;
		insert->updated = updated;
		insert->old = old;
		insert->single_row = old == NULL;
		add_rule(insert, builder,
		         tombstones ? log_entry(old_row, old_row, true, builder->row)
		                    : log_entry(builder->row, old_row, true, NIL));
	}
}

/* The rows of the cascade's table that refer to the deleted one; all of them, if that is NIL. */
static RowBuilder
referring_rows(const RowBuilder *parent, List *deleted, const Cascade *cascade)
{
	Scanned *scanned = translator_scan(parent->translator, cascade->table, true);
	Atom *child = atom_make(scanned->predicate, VERSION_CURRENT);
	List *where = list_concat_copy(parent->checks, parent->conditions);

	foreach_int (column, deleted ? cascade->key.columns : NIL)
	{
		Expr *key = list_nth(
			deleted,
			list_nth_int(cascade->key.referenced_columns, foreach_current_index(column)) - 1);
		Expr *equality = key ? term_equality(term_variable(child, column), key) : NULL;

		where = lappend(where, equality ? formula_test(equality) : formula_unknown());
	}
	return row_builder(
		parent->step, cascade->table, cascade->nulled ? CMD_UPDATE : CMD_DELETE,
		rule_make(NIL, lappend(list_copy(parent->atoms), child), formula_all(where)));
}

static void
set_to_null(RowBuilder *builder, Atom *old, List *columns)
{
	List *nulls = NIL;

	foreach_int (column, columns)
		nulls = lappend(nulls, term_null_like(term_variable(old, column)));
	row_fill_updated(builder, scanned_row(builder->scanned, old), columns, nulls);
	add_updated_row(builder, old, scanned_row(builder->scanned, old), columns);
}

static int
count_of(List *oids, Oid oid)
{
	int count = 0;

	foreach_oid (other, oids)
		count += other == oid;
	return count;
}

/*
 * The path has the tables that the cascade has come through. Where it comes round to one again it
 * may go on for any number of rows, so it is taken to reach every row there.
 */
static void
delete_with_cascades(RowBuilder *builder, Atom *old, List *path)
{
	Encoder *encoder = builder->step->encoded->encoder;
	Insert *insert = insert_begin(builder->step, builder->table->relid, CMD_DELETE);
	List *row = scanned_row(builder->scanned, old);

	check_stack_depth();
	check_rule_budget(builder->step->insert_count);
	insert->tombstones = true;
	insert->old = old;
	add_rule(insert, builder, log_entry(row, row, false, row));
	path = lappend_oid(list_copy(path), builder->table->relid);
	foreach_ptr (Cascade, cascade, table_cascades(builder->table->relid))
	{
		int visits = cascade->nulled ? 0 : count_of(path, cascade->table);

		if (visits > 1 || !slice_is_changed_by(encoder->slice, cascade_outline(cascade)))
			continue;

		RowBuilder child = referring_rows(builder, visits == 0 ? row : NIL, cascade);

		if (cascade->nulled != NIL)
			set_to_null(&child, llast(child.atoms), cascade->nulled);
		else
			delete_with_cascades(&child, llast(child.atoms), path);
	}
}

void
add_deleted_row(RowBuilder *builder, Atom *old)
{
	delete_with_cascades(builder, old, NIL);
}

static Atom *
old_row_of(const Write *write, const Rule *source)
{
	return term_owner(list_nth(source->head, list_length(write->columns)), source->atoms);
}

/* The branches of the write's source. For an UPDATE or DELETE, each has an atom for the old row. */
List *
rows_changed_by(StepTerms *step, const Write *write, List *parameters)
{
	Translator *translator = step->encoded->encoder->translator;
	List *sources = translate_rows(translator, write->source, parameters);

	foreach_ptr (Rule, source, sources)
	{
		step->encoded->has_negation |= formula_negates_changes(source->where);
		if (write->command == CMD_INSERT || old_row_of(write, source) != NULL)
			continue;

		Atom *any =
			atom_make(translator_scan(translator, write->target, true)->predicate, VERSION_CURRENT);

		source->atoms = lappend(list_copy(source->atoms), any);
		source->where = formula_and(source->where, formula_unknown());
		source->head = lappend(list_truncate(list_copy(source->head), list_length(write->columns)),
		                       term_variable(any, linitial_int(write->key)));
	}
	return sources;
}

/* The context is a rule whose body must hold too, or NULL. */
static void
encode_update_or_delete(StepTerms *step, const Write *write, List *parameters, const Rule *context)
{
	foreach_ptr (Rule, source, rows_changed_by(step, write, parameters))
	{
		Atom *old = old_row_of(write, source);
		RowBuilder builder =
			row_builder(step, write->target, write->command,
		                context ? rule_make(NIL, list_concat_copy(context->atoms, source->atoms),
		                                    formula_and(context->where, source->where))
		                        : source);

		if (write->command == CMD_DELETE)
		{
			add_deleted_row(&builder, old);
			continue;
		}
		row_fill_updated(&builder, scanned_row(builder.scanned, old), write->columns, source->head);
		add_updated_row(&builder, old, scanned_row(builder.scanned, old), write->columns);
	}
}

static void
encode_conflict(const RowBuilder *proposed, const Write *update)
{
	StepTerms *step = proposed->step;

	if (slice_is_changed_by(step->encoded->encoder->slice, update))
		encode_update_or_delete(step, update, list_concat_copy(step->parameters, proposed->row),
		                        rule_make(NIL, proposed->atoms, formula_all(proposed->conditions)));
}

static Formula *
encode_insert(StepTerms *step, const Write *write)
{
	List *sources = rows_changed_by(step, write, step->parameters);
	Insert *insert = insert_begin(step, write->target, CMD_INSERT);

	insert->single_row =
		list_length(sources) == 1 && rule_body(linitial(sources))->kind == FORMULA_TRUE;
	foreach_ptr (Rule, source, sources)
	{
		RowBuilder builder = row_builder(step, write->target, CMD_INSERT, source);

		row_fill_new(&builder, write->columns, source->head);
		if (write->on_conflict != NULL)
			encode_conflict(&builder, write->on_conflict);
		row_add_checks(&builder, NULL);
		row_add_keys(&builder, insert, list_length(sources) == 1);
		if (insert->single_row && builder.atoms == NIL && builder.effects.reach == REACHES_NOTHING)
			insert->succeeds = formula_all(builder.checks);
		else if (formula_all(builder.checks)->kind != FORMULA_TRUE)
			step_may_fail(step);
		add_inserted_row(insert, &builder);
	}
	return insert->succeeds;
}

/* Returns where it is known that the write raises no error. */
Formula *
encode_write(StepTerms *step, const Write *write)
{
	if (write->command == CMD_INSERT)
		return encode_insert(step, write);
	encode_update_or_delete(step, write, step->parameters, NULL);
	return formula_constant(true);
}
