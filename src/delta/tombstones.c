/* Updates and deletes as rows that are only ever added: versions and tombstones. */
#include "postgres.h"

#include "catalog/pg_type.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/states.h"
#include "delta/tombstones.h"

static void
add_step_columns(const Scanned *table, Predicate *predicate, bool with_after)
{
	Column *row = predicate->columns;

	predicate->arity = with_after ? after_column(table, table->width) : is_update_column(table);
	predicate->columns = palloc0(sizeof(Column) * predicate->arity);
	memcpy(predicate->columns, row, sizeof(Column) * table->width);
	predicate->columns[is_update_column(table) - 1] =
		(Column){"is update", BOOLOID, -1, InvalidOid, true};
	foreach_member (column, table->may.updated)
	{
		Column *before = &predicate->columns[before_column(table, column) - 1];

		*before = row[column - 1];
		before->name = before->name ? psprintf("before %d", column) : NULL;
		if (!with_after || before->name == NULL)
			continue;
		predicate->columns[after_column(table, column) - 1] = *before;
		predicate->columns[after_column(table, column) - 1].name = psprintf("after %d", column);
	}
}

void
add_tombstones(Scanned *table)
{
	Scanned *tombstones = palloc0(sizeof(Scanned));
	Predicate *predicate =
		predicate_make(PREDICATE_STORED, psprintf("lost_%s", table->predicate->name), table->width);

	predicate->columns = table->predicate->columns;
	if (table->may.updated != NULL)
	{
		add_step_columns(table, predicate, true);
		add_step_columns(table, table->predicate, false);
	}
	*tombstones =
		(Scanned){.predicate = predicate, .width = table->width, .changes = true, .table = table};
	table->tombstones = tombstones;
}

/* Puts other columns of the same atom in the place of the row's varying ones. */
static List *
bindings_to(const Scanned *table, const Atom *atom, int (*other)(const Scanned *, int))
{
	List *terms = atom_variables(atom);

	foreach_member (column, table->varying)
		lfirst(list_nth_cell(terms, column - 1)) = term_variable(atom, other(table, column));
	return list_make1(binding_make(atom, terms, NULL));
}

static bool
is_affected(Expr *terms, List *bindings)
{
	return !equal(terms, term_substitute(terms, bindings));
}

/* That the row, changed by the bindings, still passes the formula and is observed like the other.
 */
static Formula *
counts_alike(Formula *where, List *observed, List *other, List *bindings)
{
	List *alike = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(where))
		if (is_affected((Expr *) formula_tests(conjunct), bindings))
			alike = lappend(alike, formula_copy(conjunct, bindings));
	foreach_ptr (Expr, term, observed)
		if (is_affected(term, bindings))
			alike = lappend(alike, formula_identical(list_make1(term_substitute(term, other)),
			                                         list_make1(term_substitute(term, bindings))));
	return formula_all(alike);
}

/*
 * If a row counts differently in the end, then some step was the last to make it count as it does,
 * and some step was the first to stop it counting as it did today. Those are the ones described.
 */
Formula *
step_is_seen(const Scanned *scanned, const Atom *atom, Formula *where, List *observed)
{
	const Scanned *table = scanned->table ? scanned->table : scanned;

	if (table->may.updated == NULL)
		return formula_constant(true);

	Formula *is_update = formula_test(term_variable(atom, is_update_column(table)));
	List *before = bindings_to(table, atom, before_column);
	Formula *counted_before = counts_alike(where, observed, NIL, before);

	if (scanned == table)
		return formula_not(formula_and(is_update, counted_before));

	Formula *counts_after =
		counts_alike(where, observed, before, bindings_to(table, atom, after_column));

	return formula_and(counted_before, formula_not(formula_and(is_update, counts_after)));
}

bool
asks_for_inserted_rows(const Scanned *scanned, const Atom *atom, const Formula *conjunct)
{
	const Formula *negated = conjunct->kind == FORMULA_NOT ? linitial(conjunct->parts) : NULL;

	return atom->version == VERSION_CURRENT && scanned->table == NULL && negated != NULL &&
	       negated->kind == FORMULA_TEST &&
	       term_column_in(negated->test, atom) == is_update_column(scanned);
}

static bool
has_conjunct(Formula *where, const Formula *wanted)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(where))
		if (conjunct->kind == wanted->kind && wanted->test && equal(conjunct->test, wanted->test))
			return true;
	return false;
}

Bitmapset *
columns_as_today(const Scanned *tombstones, const Atom *atom, Formula *where)
{
	Bitmapset *columns = bms_copy(tombstones->table->varying);

	foreach_member (column, tombstones->table->varying)
	{
		Formula *identical =
			formula_identical(list_make1(term_variable(atom, column)),
		                      list_make1(term_variable(atom, before_column(tombstones, column))));

		foreach_ptr (Formula, part, formula_conjuncts(identical))
			if (!has_conjunct(where, part))
				columns = bms_del_member(columns, column);
	}
	return columns;
}

static List *
varying_variables(const Translator *translator, const Atom *atom, Formula *formula)
{
	Scanned *scanned = atom_changes(atom) ? changing_relation(translator, atom->predicate) : NULL;
	List *variables = NIL;

	if (scanned == NULL || scanned->varying == NULL)
		return NIL;
	foreach_ptr (Expr, variable, term_variables((Expr *) formula_tests(formula)))
		if (bms_is_member(term_column_in(variable, atom), scanned->varying))
			variables = lappend(variables, variable);
	return variables;
}

bool
row_may_leave(const Translator *translator, const Atom *atom, Formula *formula)
{
	return atom_changes(atom) && (changing_relation(translator, atom->predicate)->may.deleted ||
	                              varying_variables(translator, atom, formula) != NIL);
}

/* Whether the conjunct depends on nothing that varies, other than the one atom's row. */
static bool
follows_one_row(const Translator *translator, Formula *conjunct, List *other_atoms)
{
	foreach_ptr (Atom, other, other_atoms)
		if (varying_variables(translator, other, conjunct) != NIL)
			return false;
	return true;
}

/* That the atom's row in one of today's matches of the EXISTS has stopped matching. */
static Formula *
match_is_lost(const Translator *translator, const Formula *exists, List *today, int position)
{
	const Atom *atom = list_nth(exists->atoms, position);
	Scanned *tombstones = changing_relation(translator, atom->predicate)->tombstones;
	List *others = list_delete_nth_cell(list_copy(exists->atoms), position);
	List *matched = NIL;
	List *own = NIL;
	List *observed = NIL;

	foreach_ptr (Formula, conjunct, formula_conjuncts(linitial(exists->parts)))
	{
		bool is_fixed = !formula_changes(conjunct) && !formula_has_unknown(conjunct);

		if (is_fixed)
			matched = lappend(matched, conjunct);
		if (is_fixed && follows_one_row(translator, conjunct, others))
			own = lappend(own, conjunct);
		else
			observed = list_concat_unique(observed, varying_variables(translator, atom, conjunct));
	}

	Atom *tombstone = atom_make(tombstones->predicate, VERSION_ADDED);
	List *bindings = list_make1(binding_make(atom, NIL, tombstone));
	Formula *seen =
		step_is_seen(tombstones, tombstone, formula_substitute(formula_all(own), bindings),
	                 (List *) term_substitute((Expr *) observed, bindings));

	return formula_copy(
		formula_exists(lcons(tombstone, list_delete_nth_cell(list_copy(today), position)),
	                   formula_and(formula_substitute(formula_all(matched), bindings), seen)),
		NIL);
}

/*
 * A negated EXISTS surely holds if it has a match today and no match has been lost. Since it is
 * negated, the tombstones end up positive, and the least fixpoint needs no stratification.
 */
static Formula *
negate_only_todays_rows(Formula *formula, bool positive, void *translator)
{
	List *today = NIL;
	List *leaving = NIL;
	List *losses = NIL;

	foreach_ptr (Atom, atom, positive ? NIL : formula->atoms)
	{
		bool leaves = row_may_leave(translator, atom, formula);

		/* The log also has the versions and tombstones of changes that were undone since. */
		if (atom->version == VERSION_ADDED &&
		    has_history(changing_relation(translator, atom->predicate)))
			return formula_unknown();
		today = lappend(today, leaves ? atom_retarget(atom, atom->predicate, VERSION_NOW) : atom);
		if (leaves)
			leaving = lappend_int(leaving, foreach_current_index(atom));
	}
	if (leaving == NIL)
		return formula;
	foreach_int (position, leaving)
		losses = lappend(losses, match_is_lost(translator, formula, today, position));
	return formula_and(formula_exists(today, linitial(formula->parts)),
	                   formula_not(formula_any(losses)));
}

Formula *
formula_with_tombstones(const Translator *translator, Formula *formula)
{
	return formula_rewrite(formula, true, negate_only_todays_rows,
	                       unconstify(Translator *, translator));
}
