/* An Insert's rules as one use needs them: some columns, in the layout of the scan that sees them.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/tombstones.h"
#include "encode/step.h"

/* The writer's time zone may be a day behind, and rounding to the column may go down a little. */
static Formula *
not_in_the_past(Expr *value, TimestampTz earliest)
{
	Oid type = term_base_type(value);

	if (type != DATEOID && type != TIMESTAMPOID && type != TIMESTAMPTZOID)
		return formula_constant(true);
	return formula_test(
		term_from_sql("$1 >= $2::date - 2", list_make2(value, term_of_time(earliest))));
}

static Formula *
constraints_of(const OpenValue *open, TimestampTz earliest)
{
	Expr *value = term_variable(open->atom, 1);

	if (open->kind == OPEN_CLOCK)
		return formula_and(time_is_not_before(value, earliest), open->constraints);
	return open->kind == OPEN_STAMP ? not_in_the_past(value, earliest) : open->constraints;
}

static List *
unread_open_values(const StepTerms *step, const Rule *rule)
{
	List *unread = NIL;

	foreach_ptr (OpenValue, open, step->open_values)
		if (!list_member_ptr(rule->atoms, open->atom))
			unread = lappend(unread, binding_make(open->atom, list_make1(NULL), NULL));
	return unread;
}

/*
 * An open value that nothing reads is left out, and with it the doubt about its value. The rule
 * allows all values of one that is read, though a step has only one, so it is not exact.
 */
static Rule *
with_open_values(const StepTerms *step, Rule *rule, List *deferred, TimestampTz earliest)
{
	List *read = NIL;
	List *where = list_make1(rule->where);

	foreach_ptr (OpenValue, open, step->open_values)
		if (rule_mentions(rule, open->atom))
		{
			read = lappend(read, open->atom);
			where =
				list_concat(where, list_make2(constraints_of(open, earliest), formula_unknown()));
		}
	foreach_ptr (Formula, constraint, deferred)
		if (term_mentions_any((Expr *) formula_tests(constraint), read))
			where = lappend(where, constraint);
	rule = rule_with(rule, list_concat_copy(rule->atoms, read), formula_all(where));
	return rule_substitute(rule, unread_open_values(step, rule));
}

List *
insert_row(const Insert *insert, int position, const Rule *projected)
{
	return (List *) term_substitute((Expr *) ((Rule *) list_nth(insert->rules, position))->head,
	                                unread_open_values(insert->step, projected));
}

/* A relative of the target sees only the row itself, and any UPDATE as a DELETE and an INSERT. */
static Expr *
column_seen(List *head, const Scanned *scanned, const Visibility *view, int column)
{
	int own = column > is_update_column(scanned) ? column - is_update_column(scanned)
	          : column > scanned->width          ? column - scanned->width
	                                             : column;
	Expr *term = view == NULL                          ? list_nth(head, column - 1)
	             : column == is_update_column(scanned) ? (Expr *) makeBoolConst(false, false)
	                                                   : list_nth(head, view->source[own - 1] - 1);
	const Column *shape = &scanned->predicate->columns[column - 1];

	return term ? term
	            : term_unknown((Expr *) makeNullConst(shape->type, shape->typmod, shape->collation),
	                           0);
}

static Rule *
as_seen(const Insert *insert, const Rule *rule, const Scanned *scanned, const Bitmapset *columns)
{
	const Scanned *table = scanned->table ? scanned->table : scanned;
	Visibility *view =
		table->predicate->relid == insert->target
			? NULL
			: table_visibility(table->predicate->relid, table->with_children, insert->target);
	Rule *seen = rule_with(rule, rule->atoms, rule->where);

	seen->head = NIL;
	for (int column = 1; column <= scanned->predicate->arity; column++)
		seen->head = lappend(seen->head, bms_is_member(column, columns)
		                                     ? column_seen(rule->head, scanned, view, column)
		                                     : NULL);
	if (view != NULL && view->filter != NULL)
		seen->where =
			formula_and(rule->where, translate_row_test(insert->encoded->encoder->translator,
		                                                view->filter, rule->head));
	return seen;
}

/* The tombstone of a move: only an instance that is running has a row today. */
static Rule *
from_todays_place(const Insert *insert, const Rule *rule)
{
	int column = insert->encoded->net->place_column;
	Expr *place = term_variable(insert->encoded->input, column);
	Rule *today = rule_with(rule, rule->atoms, formula_and(rule->where, formula_not_null(place)));

	today->head = list_copy(rule->head);
	lfirst(list_nth_cell(today->head, column - 1)) = place;
	return today;
}

static List *
replace_atom(List *atoms, Atom *old, Atom *new)
{
	return lappend(list_delete_ptr(list_copy(atoms), old), new);
}

/* The step changes a version that an earlier tombstone of the same row has left. */
static Rule *
from_earlier_tombstone(const Insert *insert, const Rule *rule, const Scanned *table,
                       const Bitmapset *changed)
{
	Atom *earlier = atom_make(table->tombstones->predicate, VERSION_CURRENT);
	List *today = list_truncate(atom_variables(earlier), table->width);
	List *version = list_copy(today);

	foreach_member (column, changed)
		lfirst(list_nth_cell(version, column - 1)) =
			term_variable(earlier, after_column(table, column));

	Rule *later = rule_substitute(rule, list_make1(binding_make(insert->old, version, NULL)));

	if (insert->tombstones)
		later->head = list_concat(today, list_copy_tail(later->head, table->width));
	later->atoms = replace_atom(rule->atoms, insert->old, earlier);
	later->where =
		formula_and(later->where, formula_test(term_variable(earlier, is_update_column(table))));
	return later;
}

/*
 * The step changes a row whose history begins with an INSERT. Only the values that it carries over
 * are followed; the others, such as the status that it needs, may be any. So each step back asks
 * for fewer columns, and there is no recursion over the values that the INSERT leaves open.
 */
static Rule *
from_inserted_row(const Insert *insert, const Rule *rule, const Scanned *table,
                  const Bitmapset *changed, const Projection *projection)
{
	Atom *earlier = atom_make(table->predicate, VERSION_CURRENT);
	List *version = list_truncate(atom_variables(earlier), table->width);
	List *atoms = replace_atom(rule->atoms, insert->old, earlier);

	foreach_member (column,
	                bms_difference(changed, bms_difference(projection->columns, insert->updated)))
	{
		atoms = lappend(atoms, atom_any(table->predicate->columns[column - 1]));
		lfirst(list_nth_cell(version, column - 1)) = term_variable(llast(atoms), 1);
	}

	Rule *later = rule_substitute(rule, list_make1(binding_make(insert->old, version, NULL)));
	Formula *is_update = formula_test(term_variable(earlier, is_update_column(table)));

	return rule_with(later, atoms, formula_and(later->where, formula_not(is_update)));
}

/* The old row's columns that the step depends on, and that earlier steps may have changed. */
static Bitmapset *
columns_changed_before(const Rule *seen, const Scanned *table, const Atom *old, int width)
{
	List *terms = list_concat(formula_tests(seen->where), list_copy_tail(seen->head, width));
	Bitmapset *changed = NULL;

	foreach_ptr (Expr, variable, term_variables((Expr *) terms))
		if (bms_is_member(term_column_in(variable, old), table->varying))
			changed = bms_add_member(changed, term_column_in(variable, old));
	return changed;
}

/*
 * The row that the step changes is one of today's, a later version of one, or an inserted one. The
 * last has no tombstone.
 */
static List *
traced_to_origin(const Insert *insert, Rule *rule, const Scanned *scanned,
                 const Projection *projection)
{
	Atom *old = insert->old;
	Scanned *table = translator_scan(insert->encoded->encoder->translator, insert->target, true);
	Bitmapset *changed =
		columns_changed_before(as_seen(insert, rule, scanned, projection->columns), table, old,
	                           insert->tombstones ? scanned->width : 0);
	List *rules = list_make1(rule_with(
		rule, replace_atom(rule->atoms, old, atom_retarget(old, old->predicate, VERSION_NOW)),
		rule->where));

	if (table == scanned->table)
		changed = bms_del_members(changed, projection->as_today);
	if (!bms_is_empty(changed))
		rules = lappend(rules, from_earlier_tombstone(insert, rule, table, changed));
	if (projection->inserted_only && table == scanned)
		rules = NIL;
	if (!insert->tombstones && table->may.inserted)
		rules = lappend(rules, from_inserted_row(insert, rule, table, changed, projection));
	return rules;
}

static List *
with_old_row_traced(const Insert *insert, Rule *rule, const Scanned *scanned,
                    const Projection *projection)
{
	bool is_traced = insert->tombstones ? projection->from == NULL : projection->by_origin;

	if (is_traced && insert->old != NULL)
		return traced_to_origin(insert, rule, scanned, projection);
	return list_make1(is_traced && insert->tombstones ? from_todays_place(insert, rule) : rule);
}

static Oid
relid_of(const Scanned *scanned)
{
	return (scanned->table ? scanned->table : scanned)->predicate->relid;
}

/* Whether the insert can give the columns values that the row did not have before. */
static bool
gives_new_values(const Insert *insert, const Scanned *scanned, const Bitmapset *columns)
{
	if (insert->target != relid_of(scanned))
		return true;
	foreach_member (column, insert->updated)
		if (bms_is_member(scanned->table ? after_column(scanned, column) : column, columns))
			return true;
	return insert->command == CMD_INSERT;
}

/*
 * Leaving out a constraint only adds rows. That spares following the old row into it, and spares a
 * coarse envelope all constraints but the keys.
 */
static List *
constraints_worth_using(List *deferred, const Atom *old, bool only_keys)
{
	List *kept = NIL;

	foreach_ptr (Formula, constraint, deferred)
		if ((old == NULL || !formula_mentions(constraint, old)) &&
		    (!only_keys || formula_atoms(constraint) != NIL))
			kept = lappend(kept, constraint);
	return kept;
}

List *
insert_rules(const Insert *insert, const Scanned *scanned, const Projection *projection)
{
	TimestampTz earliest = projection->from ? *projection->from : insert->encoded->encoder->as_of;
	List *rules = NIL;

	if (projection->values_only && !gives_new_values(insert, scanned, projection->columns))
		return NIL;
	if (projection->first_touch && insert->command == CMD_UPDATE &&
	    insert->target == relid_of(scanned) && !bms_overlap(insert->updated, projection->touched))
		return NIL;
	foreach_ptr (Rule, rule, insert->rules)
	{
		List *deferred =
			constraints_worth_using(list_nth(insert->deferred, foreach_current_index(rule)),
		                            insert->old, projection->by_origin && !insert->of_instance);

		foreach_ptr (Rule, traced, with_old_row_traced(insert, rule, scanned, projection))
			rules = lappend(rules,
			                with_open_values(insert->step,
			                                 as_seen(insert, traced, scanned, projection->columns),
			                                 deferred, earliest));
	}
	return rules;
}
