/* Why a written row may be skipped, and the references that it needs. */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "utils/lsyscache.h"

#include "catalog/access.h"
#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "encode/encoder.h"

static Bitmapset *
plain_columns(const Key *key)
{
	Bitmapset *columns = NULL;

	foreach_ptr (Expr, expression, key->expressions)
		if (IsA(term_strip_relabel(expression), Var))
			columns = bms_add_member(columns, ((Var *) term_strip_relabel(expression))->varattno);
	return columns;
}

/* Whether rows that collide on the key are identical, so that it does not matter which is kept. */
bool
key_is_whole_row(const Table *table, const Key *key)
{
	Bitmapset *columns = plain_columns(key);

	for (int i = 0; i < table->desc->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(table->desc, i);
		Column column = {"", attribute->atttypid, attribute->atttypmod, attribute->attcollation,
		                 false};

		if (!attribute->attisdropped && !attribute->attgenerated &&
		    (!bms_is_member(i + 1, columns) ||
		     !values_equal_means_identical(column_value_type(&column))))
			return false;
	}
	foreach_oid (collation, key->collations)
		if (OidIsValid(collation) && !get_collation_isdeterministic(collation))
			return false;
	return !key->is_exclusion;
}

/* Whether identical rows always collide on the key. An inheritance parent's keys skip its children.
 */
bool
key_rules_out_copies(const Table *table, const Key *key)
{
	Bitmapset *columns = plain_columns(key);

	if (key->predicate != NULL || key->is_exclusion ||
	    bms_num_members(columns) != list_length(key->expressions) ||
	    (!table->partitioned && has_subclass(table->relid)))
		return false;
	foreach_member (column, columns)
		if (!key->nulls_collide && !TupleDescAttr(table->desc, column - 1)->attnotnull)
			return false;
	return true;
}

/* A copy of an added row adds nothing either, but no encoding counts copies. */
static Version
copies_version(const Scanned *scanned)
{
	return scanned_loses_rows(scanned) ? VERSION_CURRENT : VERSION_NOW;
}

Formula *
row_is_kept(Encoder *encoder, const Table *table, const Key *key, List *row)
{
	Translator *translator = encoder->translator;
	Scanned *scanned = translator_scan(translator, table->relid, table->partitioned);
	Atom *other =
		atom_make(scanned->predicate,
	              key_is_whole_row(table, key) ? copies_version(scanned) : VERSION_CURRENT);
	List *other_row = scanned_row(scanned, other);
	List *collides = NIL;

	foreach_ptr (Expr, expression, key->expressions)
	{
		int i = foreach_current_index(expression);
		Expr *test = term_operator(
			list_nth_oid(key->operators, i), translate_row_value(translator, expression, other_row),
			translate_row_value(translator, expression, row), list_nth_oid(key->collations, i));

		collides =
			lappend(collides, key->nulls_collide ? formula_same_by(test) : formula_test(test));
	}
	if (key->predicate != NULL)
		collides = list_concat(collides,
		                       list_make2(translate_row_test(translator, key->predicate, other_row),
		                                  translate_row_test(translator, key->predicate, row)));
	return formula_not(formula_exists(list_make1(other), formula_all(collides)));
}

Formula *
row_is_not_there(Encoder *encoder, const Table *table, List *row)
{
	Scanned *scanned = translator_scan(encoder->translator, table->relid, true);
	Atom *other = atom_make(scanned->predicate, copies_version(scanned));

	/* A row that is the same today may differ later, in a column that the slice does not follow. */
	if (!bms_is_subset(scanned->may.updated, scanned->varying))
		return formula_unknown();
	return formula_not(
		formula_exists(list_make1(other), formula_identical(atom_variables(other), row)));
}

static Formula *
reference_is_met(Encoder *encoder, const ForeignKey *key, List *row)
{
	Scanned *scanned = translator_scan(encoder->translator, key->referenced, true);
	bool is_followed =
		encoder->slice->has_updates && list_member_ptr(encoder->slice->changing, scanned);
	Atom *referenced = atom_make(scanned->predicate, is_followed ? VERSION_CURRENT : VERSION_NOW);
	List *matches = NIL;
	List *ways = NIL;

	foreach_int (column, key->columns)
	{
		Expr *value = list_nth(row, column - 1);
		Expr *wanted = term_variable(
			referenced, list_nth_int(key->referenced_columns, foreach_current_index(column)));

		if (value == NULL || term_has_unknown(value))
			return formula_constant(true);

		Column shape = column_of_term("value", value);

		matches = lappend(matches, formula_same(value, term_fit(wanted, &shape)));
		ways = lappend(ways, formula_test(term_is_null(value)));
	}
	return formula_any(lcons(formula_exists(list_make1(referenced), formula_all(matches)), ways));
}

/* For the keys on the changed columns, or all; as far as the caller may read their tables. */
List *
references_met(Encoder *encoder, const Table *table, List *row, const Bitmapset *changed)
{
	List *met = NIL;

	foreach_ptr (ForeignKey, key, table->foreign_keys)
		if ((changed == NULL || bms_overlap_list(changed, key->columns)) &&
		    access_reads_everything(key->referenced))
			met = lappend(met, reference_is_met(encoder, key, row));
	return met;
}
