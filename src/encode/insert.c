/* The rows that a write adds: defaults filled in, constraints met, and not there already. */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/xact.h"
#include "catalog/pg_sequence.h"
#include "catalog/pg_type.h"
#include "utils/syscache.h"

#include "datalog/comparison.h"
#include "datalog/domain/values.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "effects/triggers.h"
#include "encode/encoder.h"

/* One row of an insert while it is put together. */
typedef struct RowBuilder
{
	Insert *insert;
	Encoder *encoder;
	const Table *table;
	const Predicate *predicate;
	List *row;
	List *atoms;
	List *checks;
	List *conditions;
	List *on_open_columns;
	bool is_only_source; /* rather than one branch of a UNION, say */
} RowBuilder;

static void
set_column(RowBuilder *builder, int column, Expr *term)
{
	const Column *shape = &builder->predicate->columns[column - 1];

	term = assigned_value(builder->encoder->translator, term, shape, &builder->checks);
	if (term_has_unknown(term))
	{
		Column any = *shape;

		any.not_null = false;
		builder->atoms = lappend(builder->atoms, atom_any(any));
		builder->conditions = lappend(builder->conditions, formula_unknown());
		term = term_variable(llast(builder->atoms), 1);
	}
	lfirst(list_nth_cell(builder->row, column - 1)) = term;
}

/* Not "after the last value": a transaction that is still open may hold an earlier one. */
static Formula *
within_sequence(Expr *value, Oid sequence)
{
	HeapTuple row = SearchSysCache1(SEQRELID, ObjectIdGetDatum(sequence));

	if (!HeapTupleIsValid(row))
		return formula_constant(true);

	int64 least = ((Form_pg_sequence) GETSTRUCT(row))->seqmin;

	ReleaseSysCache(row);
	return formula_test(term_from_sql(psprintf("$1 >= " INT64_FORMAT, least), list_make1(value)));
}

/* The step is taken no earlier than now. Rounding to the column's precision may go down a little.
 */
static Formula *
not_in_the_past(const Encoder *encoder, Expr *value)
{
	TimestampTz earliest = Min(encoder->as_of, GetCurrentTransactionStartTimestamp());
	Oid type = term_base_type(value);

	if (type == TIMESTAMPTZOID && exprTypmod((Node *) value) < 0)
		return time_is_not_before(value, earliest);

	/* Another session may be in a time zone that is a day behind. */
	if (type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID)
		return formula_test(
			term_from_sql("$1 >= $2::date - 2", list_make2(value, term_of_time(earliest))));
	return formula_constant(true);
}

static OpenColumn *
open_column(const RowBuilder *builder, int column, const Default *fallback)
{
	OpenColumn *open = palloc(sizeof(OpenColumn));

	*open = (OpenColumn){(AttrNumber) column, atom_any(builder->predicate->columns[column - 1]),
	                     formula_constant(true)};

	Expr *value = term_variable(open->atom, 1);

	if (fallback->kind == DEFAULT_SEQUENCE && values_kind(term_base_type(value)) == VALUES_NUMBER)
		open->constraints = within_sequence(value, fallback->sequence);
	else if (fallback->kind == DEFAULT_CLOCK)
		open->constraints = not_in_the_past(builder->encoder, value);
	return open;
}

static void
fill_row(RowBuilder *builder, const Write *write, List *values, const Bitmapset *altered)
{
	Translator *translator = builder->encoder->translator;

	for (int i = 0; i < builder->table->desc->natts; i++)
		builder->row = lappend(builder->row, NULL);
	foreach_ptr (OpenColumn, open, builder->insert->open_columns)
		lfirst(list_nth_cell(builder->row, open->column - 1)) = term_variable(open->atom, 1);
	foreach_int (column, write->columns)
		set_column(builder, column, list_nth(values, foreach_current_index(column)));
	foreach_member (column, altered)
		if (builder->predicate->columns[column - 1].name != NULL)
			set_column(builder, column,
			           term_unknown(builder->table->defaults[column - 1].expression, 0));
	for (DefaultKind kind = DEFAULT_FIXED; kind <= DEFAULT_GENERATED; kind++)
		for (int i = 0; i < builder->table->desc->natts; i++)
			if (builder->table->defaults[i].kind == kind &&
			    builder->predicate->columns[i].name != NULL && !bms_is_member(i + 1, altered) &&
			    (kind == DEFAULT_GENERATED || list_nth(builder->row, i) == NULL))
				set_column(builder, i + 1,
				           translate_row_value(translator, builder->table->defaults[i].expression,
				                               builder->row));
}

/* A constraint on an open column is kept with it, and is used only where that column is read. */
static void
add_constraint(RowBuilder *builder, List **list, Formula *constraint)
{
	foreach_ptr (OpenColumn, open, builder->insert->open_columns)
		if (formula_mentions(constraint, open->atom))
		{
			/* A serial never collides, but a date may. */
			if (list == &builder->conditions &&
			    builder->table->defaults[open->column - 1].kind == DEFAULT_CLOCK)
				builder->conditions = lappend(builder->conditions, formula_unknown());
			builder->on_open_columns =
				lappend(builder->on_open_columns, formula_at(constraint, VERSION_NOW));
			return;
		}
	*list = lappend(*list, constraint);
}

/* Whether all that varies between the rows of this write is in the key. */
static bool
key_determines_row(const RowBuilder *builder, const Key *key)
{
	List *in_key = NIL;

	foreach_ptr (Expr, expression, key->is_exclusion ? NIL : key->expressions)
	{
		Expr *term = term_strip_lossless_casts(
			translate_row_value(builder->encoder->translator, expression, builder->row));
		Column column = column_of_term("", term);

		if (values_equal_means_identical(column_value_type(&column)))
			in_key = lappend(in_key, term);
	}
	foreach_ptr (Expr, variable, term_variables((Expr *) builder->row))
		if (term_owner(variable, builder->atoms) != NULL && !list_member(in_key, variable))
			return false;
	return builder->is_only_source;
}

static void
add_keys(RowBuilder *builder)
{
	bool may_be_a_copy = builder->insert->open_columns == NIL;

	foreach_ptr (Key, key, builder->table->keys)
	{
		Formula *kept = row_is_kept(builder->encoder, builder->table, key, builder->row);
		int before = list_length(builder->conditions);

		add_constraint(builder, &builder->conditions, kept);
		may_be_a_copy &= !key_rules_out_copies(builder->table, key);
		builder->insert->may_self_collide |= list_length(builder->conditions) > before &&
		                                     !key_is_whole_row(builder->table, key) &&
		                                     !key_determines_row(builder, key);
	}
	if (may_be_a_copy)
		builder->conditions = lappend(
			builder->conditions, row_is_not_there(builder->encoder, builder->table, builder->row));
}

static void
add_checks(RowBuilder *builder)
{
	Translator *translator = builder->encoder->translator;
	List *checks = builder->checks;

	foreach_ptr (Expr, check, builder->table->checks)
		checks = lappend(checks, translate_row_check(translator, check, builder->row));
	if (builder->table->routing != NULL)
		checks =
			lappend(checks, translate_row_test(translator, builder->table->routing, builder->row));
	if (builder->encoder->realistic)
		checks =
			lappend(checks, row_has_its_references(builder->encoder, builder->table, builder->row));
	builder->checks = NIL;
	foreach_ptr (Formula, check, checks)
		add_constraint(builder, &builder->checks, check);
}

static void
add_rule(RowBuilder builder, const Write *write, const Rule *source, const SideEffects *effects)
{
	Insert *insert = builder.insert;

	builder.atoms = list_copy(source->atoms);
	builder.conditions = list_make1(effects->reach == REACHES_NOTHING
	                                    ? source->where
	                                    : formula_and(source->where, formula_unknown()));
	fill_row(&builder, write, source->head, effects->columns);
	add_checks(&builder);
	add_keys(&builder);
	if (insert->single_row && builder.atoms == NIL && effects->reach == REACHES_NOTHING)
		insert->succeeds = formula_all(builder.checks);
	insert->has_negation |= formula_negates_changes(source->where);
	insert->rules = lappend(
		insert->rules, rule_make(builder.row, builder.atoms,
	                             formula_all(list_concat(builder.checks, builder.conditions))));
	insert->open_constraints = lappend(insert->open_constraints, builder.on_open_columns);
}

Insert *
insert_of_write(EncodedNet *encoded, Transition *transition, const Write *write, List *inputs)
{
	Encoder *encoder = encoded->encoder;
	Insert *insert = palloc0(sizeof(Insert));
	List *sources = translate_rows(encoder->translator, write->source, inputs);
	SideEffects effects = side_effects_of(write->target, CMD_INSERT);
	RowBuilder builder = {.insert = insert,
	                      .encoder = encoder,
	                      .table = encoder_table(encoder, write->target),
	                      .predicate =
	                          translator_scan(encoder->translator, write->target, true)->predicate};

	*insert = (Insert){.encoded = encoded,
	                   .transition = transition,
	                   .target = write->target,
	                   .succeeds = formula_constant(true)};
	insert->single_row =
		list_length(sources) == 1 && rule_body(linitial(sources))->kind == FORMULA_TRUE;
	builder.is_only_source = list_length(sources) == 1;
	for (int i = 0; i < builder.table->desc->natts; i++)
		if (builder.table->defaults[i].kind > DEFAULT_GENERATED &&
		    !list_member_int(write->columns, i + 1) && !bms_is_member(i + 1, effects.columns) &&
		    builder.predicate->columns[i].name != NULL)
			insert->open_columns = lappend(
				insert->open_columns, open_column(&builder, i + 1, &builder.table->defaults[i]));
	foreach_ptr (Rule, source, sources)
		add_rule(builder, write, source, &effects);
	return insert;
}

Insert *
insert_of_arrival(EncodedNet *encoded, Transition *transition, Process *starter)
{
	Net *net = encoded->net;
	Insert *insert = palloc0(sizeof(Insert));
	int place = transition ? transition->to : starter->start;
	List *row = atom_variables(encoded->input);
	Expr *today = term_variable(encoded->input, net->place_column);

	*insert = (Insert){.encoded = encoded,
	                   .transition = transition,
	                   .starter = starter,
	                   .position = PG_INT16_MAX,
	                   .target = net->relid,
	                   .is_arrival = true,
	                   .single_row = true};
	lfirst(list_nth_cell(row, net->place_column - 1)) = place_value(net, place);
	llast(row) = today;
	insert->rules = list_make1(
		rule_make(row, NIL, formula_not(place_is_one_of(net, today, bms_make_singleton(place)))));
	insert->open_constraints = list_make1(NIL);
	return insert;
}

/* An open column that nothing reads is left out, and with it the doubt about its value. */
static Rule *
with_open_columns(const Insert *insert, Rule *rule, List *constraints)
{
	List *unread = NIL;
	List *atoms = list_copy(rule->atoms);
	List *where = list_make1(rule->where);

	foreach_ptr (OpenColumn, open, insert->open_columns)
	{
		if (!rule_mentions(rule, open->atom))
		{
			unread = lappend(unread, binding_make(open->atom, list_make1(NULL), NULL));
			continue;
		}
		atoms = lappend(atoms, open->atom);
		where = list_concat(where, list_make2(open->constraints, formula_unknown()));
	}
	foreach_ptr (Formula, constraint,
	             list_length(atoms) > list_length(rule->atoms) ? constraints : NIL)
		where = lappend(where, formula_substitute(constraint, unread));
	return rule_with(rule, atoms, formula_all(where));
}

List *
insert_rules(const Insert *insert, const Scanned *scanned, const Bitmapset *live)
{
	const Predicate *predicate = scanned->predicate;
	Visibility *view =
		insert->is_arrival
			? NULL
			: table_visibility(predicate->relid, scanned->with_children, insert->target);
	List *rules = NIL;

	foreach_ptr (Rule, rule, insert->rules)
	{
		Rule *seen = rule_make(NIL, rule->atoms, rule->where);

		for (int column = 1; column <= predicate->arity; column++)
			seen->head =
				lappend(seen->head,
			            bms_is_member(column, live)
			                ? list_nth(rule->head, (view ? view->source[column - 1] : column) - 1)
			                : NULL);
		if (view != NULL && view->filter != NULL)
			seen->where =
				formula_and(rule->where, translate_row_test(insert->encoded->encoder->translator,
			                                                view->filter, rule->head));
		rules = lappend(rules, with_open_columns(insert, seen,
		                                         list_nth(insert->open_constraints,
		                                                  foreach_current_index(rule))));
	}
	return rules;
}
