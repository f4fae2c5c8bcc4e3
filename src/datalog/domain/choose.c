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

/* The rule with the free atom replaced by its choices, or unchanged if it is not yet its turn. */
static Rule *
choose_for(Chooser *chooser, Rule *rule, Atom *atom)
{
	const Column *column = &atom->predicate->columns[0];
	bool few = values_kind(column->type) == VALUES_FEW;

	if (few == (chooser->classes != NULL))
		return rule;
	/* A small type simply offers all its values. */
	if (few)
		return choose_among_few(rule, atom);

	Representatives *chosen_set = representatives_for(chooser, atom);

	if (chosen_set->with_stored != NULL)
		return rule_retarget(rule, atom, chosen_set->with_stored);
	return filter_values(rule, atom, list_copy(chosen_set->constants),
	                     chooser->preparation->prefer_late);
}

static void
mark_chosen(Rule *rule, const Atom *atom)
{
	List *notes = NIL;

	foreach_ptr (Note, note, rule->notes)
	{
		Note *copy = palloc(sizeof(Note));

		*copy = *note;
		copy->chosen = bms_copy(note->chosen);
		foreach_ptr (Expr, term, note->terms)
			if (term_mentions(term, atom))
				copy->chosen = bms_add_member(copy->chosen, foreach_current_index(term));
		notes = lappend(notes, copy);
	}
	rule->notes = notes;
}

static Rule *
choose_in_rule(Chooser *chooser, Rule *rule)
{
	foreach_ptr (Atom, atom, free_atoms_of(rule->atoms))
	{
		rule = rule_with(rule, rule->atoms, rule->where);
		if (chooser->classes != NULL)
			mark_chosen(rule, atom);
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
