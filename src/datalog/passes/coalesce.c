/*
 * Subquery coalescing. A checklist asks again and again whether one table has a row for the same
 * key, each time with another item: cleared(Customer, 1), cleared(Customer, 2) and so on. If the
 * key is a free variable, every key of the table has to be tried anyway. Then one pass that
 * collects each key's items in an array costs far less than an index lookup for each key and item.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

/* Fewer become semi-joins, which the planner does well. */
#define MIN_LOOKUPS 9

/* EXISTS (SELECT FROM a large table WHERE one column = a variable AND another = a constant) */
typedef struct Lookup
{
	Atom *row;
	int key_column;
	Expr *key;      /* a variable of the rule */
	Expr *key_test; /* the equality between the two */
	int item_column;
	Expr *item;
} Lookup;

/* The keys of a table, each with the array of its items. */
typedef struct ItemsByKey
{
	Lookup lookup;
	Predicate *predicate;
} ItemsByKey;

typedef struct Coalescing
{
	const Rule *rule;
	Lookup model; /* the lookups like this one are meant */
	int count;
	Expr *items; /* or NULL, for a key that has no row */
} Coalescing;

static void
read_equality(const Formula *conjunct, const Rule *rule, Lookup *lookup)
{
	Comparison equality;

	if (conjunct->kind != FORMULA_TEST || !comparison_is_identity(conjunct->test, &equality))
		return;

	bool on_left = term_mentions(equality.left, lookup->row);
	Expr *other = on_left ? equality.right : equality.left;
	int column =
		term_column_in(term_strip_relabel(on_left ? equality.left : equality.right), lookup->row);

	if (IsA(other, Const) && OidIsValid(get_array_type(exprType((Node *) other))))
	{
		lookup->item_column = column;
		lookup->item = other;
	}
	else if (term_owner(term_strip_relabel(other), rule->atoms) != NULL)
	{
		lookup->key_column = column;
		lookup->key = term_strip_relabel(other);
		lookup->key_test = conjunct->test;
	}
}

static bool
is_lookup(const Formula *formula, const Rule *rule, Lookup *lookup)
{
	*lookup = (Lookup){.row = list_length(formula->atoms) == 1 ? linitial(formula->atoms) : NULL};
	if (lookup->row == NULL || !lookup->row->predicate->is_large ||
	    list_length(formula_conjuncts(linitial(formula->parts))) != 2)
		return false;
	foreach_ptr (Formula, conjunct, formula_conjuncts(linitial(formula->parts)))
		read_equality(conjunct, rule, lookup);
	return lookup->key_column > 0 && lookup->item_column > 0;
}

static bool
read_the_same_columns(const Lookup *a, const Lookup *b)
{
	return a->row->predicate == b->row->predicate && a->key_column == b->key_column &&
	       a->item_column == b->item_column &&
	       exprType((Node *) a->item) == exprType((Node *) b->item);
}

static bool
is_like_model(const Formula *formula, const Coalescing *coalescing, Lookup *lookup)
{
	const Lookup *model = &coalescing->model;

	return is_lookup(formula, coalescing->rule, lookup) && read_the_same_columns(lookup, model) &&
	       equal(lookup->key, model->key) &&
	       ((OpExpr *) lookup->key_test)->opno == ((OpExpr *) model->key_test)->opno;
}

static bool
count_like_first(Formula *formula, bool positive pg_attribute_unused(), void *arg)
{
	Coalescing *coalescing = arg;

	coalescing->count += coalescing->count == 0
	                         ? is_lookup(formula, coalescing->rule, &coalescing->model)
	                         : is_like_model(formula, coalescing, &(Lookup){0});
	return coalescing->count >= MIN_LOOKUPS;
}

static bool
has_many_lookups(const Rule *rule, Coalescing *coalescing)
{
	*coalescing = (Coalescing){.rule = rule};
	return formula_visit(rule->where, true, count_like_first, coalescing);
}

static ItemsByKey *
items_by_key(const Lookup *lookup)
{
	const Predicate *table = lookup->row->predicate;
	Oid type = exprType((Node *) lookup->item);
	List *shape = list_make2(
		term_variable(lookup->row, lookup->key_column),
		makeNullConst(get_array_type(type), -1, table->columns[lookup->item_column - 1].collation));
	char *sql = psprintf(
		"(SELECT %s, array_agg(%s::%s) FROM %s GROUP BY 1)",
		quote_identifier(table->columns[lookup->key_column - 1].name),
		quote_identifier(table->columns[lookup->item_column - 1].name),
		format_type_extended(type, -1, FORMAT_TYPE_TYPEMOD_GIVEN | FORMAT_TYPE_FORCE_QUALIFY),
		table->from_item);
	Atom *grouped = atom_make(predicate_of_query("grouped", sql, shape), VERSION_NOW);
	ItemsByKey *items = palloc(sizeof(ItemsByKey));

	/* Derived, so that it is computed once for all rules. */
	*items = (ItemsByKey){*lookup, predicate_over_terms("items_by_key", shape)};
	items->predicate->is_set = true;
	predicate_add_rule(items->predicate, rule_make(atom_variables(grouped), list_make1(grouped),
	                                               formula_constant(true)));
	return items;
}

static Predicate *
find_items(List *all, const Lookup *lookup)
{
	foreach_ptr (ItemsByKey, items, all)
		if (read_the_same_columns(&items->lookup, lookup))
			return items->predicate;
	return NULL;
}

static Formula *
look_in_array(Formula *formula, bool positive pg_attribute_unused(), void *arg)
{
	const Coalescing *coalescing = arg;
	Lookup lookup;

	if (!is_like_model(formula, coalescing, &lookup))
		return formula;
	if (coalescing->items == NULL)
		return formula_constant(false);
	return formula_test(term_from_sql("$1 = ANY ($2)", list_make2(lookup.item, coalescing->items)));
}

/* Two cases: the rule's key has items, or it has none. */
static List *
coalesced(Coalescing *coalescing, Predicate *items)
{
	const Rule *rule = coalescing->rule;
	const Lookup *model = &coalescing->model;
	Atom *row = atom_make(items, VERSION_NOW);
	Formula *is_for_key = formula_substitute(
		formula_test(model->key_test),
		bindings_to_columns(list_make1(model->row),
	                        list_make1(term_variable(model->row, model->key_column)), row));
	Formula *without = formula_rewrite(rule->where, true, look_in_array, coalescing);
	Formula *has_none = formula_not(formula_exists(list_make1(row), is_for_key));

	coalescing->items = term_variable(row, 2);

	Formula *with = formula_rewrite(rule->where, true, look_in_array, coalescing);

	return list_concat(normalize_rule(rule_with(rule, lappend(list_copy(rule->atoms), row),
	                                            formula_and(is_for_key, with))),
	                   normalize_rule(rule_copy(
						   rule_with(rule, rule->atoms, formula_and(without, has_none)), NIL)));
}

void
coalesce_lookups(Program *program)
{
	List *predicates = program_predicates(program);
	List *all = NIL;
	Coalescing coalescing;

	foreach_ptr (Predicate, predicate, predicates)
		foreach_ptr (Rule, rule, predicate->rules)
			if (has_many_lookups(rule, &coalescing) &&
			    term_owner(coalescing.model.key, free_atoms_of(rule->atoms)) != NULL &&
			    find_items(all, &coalescing.model) == NULL)
				all = lappend(all, items_by_key(&coalescing.model));
	foreach_ptr (Predicate, predicate, all ? predicates : NIL)
	{
		List *rules = predicate->rules;

		predicate->rules = NIL;
		foreach_ptr (Rule, rule, rules)
		{
			Predicate *items =
				has_many_lookups(rule, &coalescing) ? find_items(all, &coalescing.model) : NULL;

			foreach_ptr (Rule, part, items ? coalesced(&coalescing, items) : list_make1(rule))
				predicate_add_rule(predicate, part);
		}
	}
}
