/* Choosing values: a free variable that nothing binds gets a few values that behave like all. */
#include "postgres.h"

#include "datalog/comparison.h"
#include "datalog/domain/classes.h"
#include "datalog/domain/filter.h"
#include "datalog/domain/representatives.h"
#include "datalog/formula.h"
#include "datalog/term.h"

/* Those of a class's values that a stored column does not hold. */
typedef struct UnusedChoices
{
	const Predicate *all;
	const Predicate *table;
	int column;
	Predicate *unused;
} UnusedChoices;

typedef struct Chooser
{
	Classes *classes; /* NULL while only small types are dealt with */
	Preparation *preparation;
	List *sets;
	List *unused; /* UnusedChoices */
} Chooser;

static Representatives *
representatives_for(Chooser *chooser, const Atom *atom)
{
	const Class *class = class_of_atom(chooser->classes, atom);
	const Column *column = &atom->predicate->columns[0];

	foreach_ptr (Representatives, representatives, chooser->sets)
		if (representatives->class == class && representatives->column.type == column->type &&
		    representatives->column.typmod == column->typmod &&
		    representatives->column.collation == column->collation &&
		    representatives->column.not_null == column->not_null)
			return representatives;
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
choose_beside_rows(Chooser *chooser, Rule *rule, Atom *atom, const Representatives *representatives)
{
	List *constants = values_allowed(rule, atom, representatives->constants);
	Predicate *listed = predicate_make(PREDICATE_LISTED, atom->predicate->name, 1);

	if (constants != NIL && llast_node(Const, constants)->constisnull)
		return NULL;

	Expr *array = representatives_beside_rows(representatives, constants, chooser->preparation);
	Formula *among =
		formula_test(term_from_sql("$1 = ANY ($2)", list_make2(term_variable(atom, 1), array)));

	listed->columns[0] = atom->predicate->columns[0];
	return rule_retarget(rule_with(rule, rule->atoms, formula_and(among, rule->where)), atom,
	                     listed);
}

/* Whether a rule of choices only lists the values of this column. */
static bool
lists_column(const Rule *choices, const Predicate *table, int column)
{
	const Atom *atom = linitial(choices->atoms);
	const Rule *source = atom->predicate->rules ? linitial(atom->predicate->rules) : NULL;
	const Atom *row = source && list_length(source->atoms) == 1 ? linitial(source->atoms) : NULL;

	return row != NULL && row->predicate == table &&
	       term_column_in(linitial(source->head), row) == column &&
	       term_column_in(linitial(choices->head), atom) == 1;
}

static Predicate *
without_values_of(const Predicate *choices, const Predicate *table, int column)
{
	Predicate *rest = memcpy(palloc(sizeof(Predicate)), choices, sizeof(Predicate));

	/* Nearly all are refused, so they are not worth storing. */
	rest->is_view = true;
	rest->rules = NIL;
	foreach_ptr (Rule, rule, choices->rules)
		if (!lists_column(rule, table, column))
			predicate_add_rule(rest, rule);
	return rest;
}

/*
 * A new row's key is joined with the table's own keys somewhere, so they are all among its choices,
 * only for NOT EXISTS to refuse them. The few that are left are computed once, for all such rules.
 */
static Predicate *
choices_for_head(Chooser *chooser, const Rule *rule, const Atom *atom, Predicate *all)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Absence absence;

		if (!absence_of(conjunct, &absence) || term_column_in(absence.value, atom) == 0)
			continue;

		UnusedChoices *made = palloc(sizeof(UnusedChoices));

		foreach_ptr (UnusedChoices, known, chooser->unused)
			if (known->all == all && known->table == absence.table &&
			    known->column == absence.column)
				return known->unused;
		*made =
			(UnusedChoices){all, absence.table, absence.column,
		                    predicate_make(PREDICATE_DERIVED, psprintf("unused_%s", all->name), 1)};
		made->unused->columns = all->columns;
		made->unused->is_choices = true;

		Atom *choice =
			atom_retarget(atom, without_values_of(all, made->table, made->column), VERSION_NOW);

		predicate_add_rule(
			made->unused,
			rule_copy(rule_make(atom_variables(atom), list_make1(choice), conjunct), NIL));
		chooser->unused = lappend(chooser->unused, made);
		return made->unused;
	}
	return all;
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

	Representatives *representatives = representatives_for(chooser, atom);
	Rule *beside_rows = has_bounds_in_own_rows(rule, atom, representatives->class)
	                        ? choose_beside_rows(chooser, rule, atom, representatives)
	                        : NULL;

	if (beside_rows != NULL)
		return beside_rows;
	if (representatives->with_stored != NULL)
		return rule_retarget(
			rule, atom,
			term_mentions((Expr *) rule->head, atom)
				? choices_for_head(chooser, rule, atom, representatives->with_stored)
				: representatives->with_stored);
	return filter_values(rule, atom, list_copy(representatives->constants),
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
	Chooser chooser = {NULL, preparation, NIL, NIL};

	preparation->clashes = predicate_make(PREDICATE_DERIVED, "fresh_value_taken", 0);
	choose_in_program(&chooser, program);
	chooser.classes = classes_build(program, preparation);
	choose_in_program(&chooser, program);
}
