/* Choosing values: a free variable that nothing binds gets a few values that behave like all. */
#include "postgres.h"

#include "datalog/domain/classes.h"
#include "datalog/domain/filter.h"
#include "datalog/domain/representatives.h"
#include "datalog/formula.h"
#include "datalog/term.h"

typedef struct Chooser
{
	Classes *classes; /* NULL while only small types are dealt with */
	Preparation *preparation;
	List *sets;
} Chooser;

static Representatives *
representatives_for(Chooser *chooser, const Atom *atom)
{
	const Class *class = class_of_atom(chooser->classes, atom);
	const Column *column = &atom->predicate->columns[0];

	foreach_ptr (Representatives, chosen_set, chooser->sets)
		if (chosen_set->class == class && chosen_set->column.type == column->type &&
		    chosen_set->column.typmod == column->typmod &&
		    chosen_set->column.collation == column->collation &&
		    chosen_set->column.not_null == column->not_null)
			return chosen_set;
	chooser->sets =
		lappend(chooser->sets, representatives_make(class, atom->predicate, chooser->preparation));
	return llast(chooser->sets);
}

/*
 * In "day BETWEEN p.first_day AND p.last_day", each period needs only the days around its own two
 * bounds. Those of all periods would be joined to it row by row, which is quadratic.
 */
static bool
has_bounds_in_own_rows(const Rule *rule, const Atom *atom, const Class *class)
{
	bool by_order = false;

	if (class->derived || class->paired || !class->ordered ||
	    term_mentions((Expr *) rule->head, atom))
		return false;
	foreach_ptr (ClassSource, source, class->sources)
	{
		if (list_difference_ptr(source->atoms, rule->atoms) != NIL)
			return false;
		by_order |= source->by_order && source->atoms != NIL;
	}
	return by_order;
}

/* NULL if the variable may have to be NULL, which no list can say. */
static Rule *
choose_beside_rows(Chooser *chooser, Rule *rule, Atom *atom, const Representatives *chosen_set)
{
	List *constants = values_allowed(rule, atom, chosen_set->constants);
	Predicate *listed = predicate_make(PREDICATE_LISTED, atom->predicate->name, 1);

	if (constants != NIL && llast_node(Const, constants)->constisnull)
		return NULL;

	Expr *array = representatives_beside_rows(chosen_set, constants, chooser->preparation);
	Formula *among =
		formula_test(term_from_sql("$1 = ANY ($2)", list_make2(term_variable(atom, 1), array)));

	listed->columns[0] = atom->predicate->columns[0];
	return rule_retarget(rule_with(rule, rule->atoms, formula_and(among, rule->where)), atom,
	                     listed);
}

/* The rule with the free atom replaced by its choices, or unchanged if it is not yet its turn. */
static Rule *
choose_for(Chooser *chooser, Rule *rule, Atom *atom)
{
	const Column *column = &atom->predicate->columns[0];
	bool few = values_kind(column->type) == VALUES_FEW;

	if (few == (chooser->classes != NULL))
		return rule;
	/* A type with few values needs no class: all of them are tried. */
	if (few)
		return choose_among_few(rule, atom);

	Representatives *chosen_set = representatives_for(chooser, atom);
	Rule *beside_rows = has_bounds_in_own_rows(rule, atom, chosen_set->class)
	                        ? choose_beside_rows(chooser, rule, atom, chosen_set)
	                        : NULL;

	if (beside_rows != NULL)
		return beside_rows;
	if (chosen_set->with_stored != NULL)
		return rule_retarget(rule, atom, chosen_set->with_stored);
	return filter_values(rule, atom, list_copy(chosen_set->constants),
	                     chooser->preparation->prefer_late);
}

static Rule *
choose_in_rule(Chooser *chooser, Rule *rule)
{
	foreach_ptr (Atom, atom, free_atoms_of(rule->atoms))
	{
		rule = rule_with(rule, rule->atoms, rule->where);
		if (chooser->classes != NULL)
			rule_mark_chosen(rule, atom);
		if (rule->where->kind != FORMULA_FALSE)
			rule = choose_for(chooser, rule, atom);
	}
	return rule;
}

static Formula *
choose_nested(Formula *formula, bool positive pg_attribute_unused(), void *chooser)
{
	if (free_atoms_of(formula->atoms) == NIL)
		return formula;
	return rule_body(
		choose_in_rule(chooser, rule_make(NIL, formula->atoms, linitial(formula->parts))));
}

static void
choose_in_program(Chooser *chooser, const Program *program)
{
	foreach_ptr (Predicate, predicate, program_predicates(program))
	{
		List *rules = predicate->rules;

		predicate->rules = NIL;
		foreach_ptr (Rule, rule, rules)
		{
			Formula *where = formula_rewrite(rule->where, true, choose_nested, chooser);

			predicate_add_rule(predicate,
			                   choose_in_rule(chooser, rule_with(rule, rule->atoms, where)));
		}
	}
}

void
choose_values(Program *program, Preparation *preparation)
{
	Chooser chooser = {NULL, preparation, NIL};

	preparation->clashes = predicate_make(PREDICATE_DERIVED, "unusual_value_taken", 0);
	choose_in_program(&chooser, program);
	chooser.classes = classes_build(program, preparation);
	choose_in_program(&chooser, program);
}
