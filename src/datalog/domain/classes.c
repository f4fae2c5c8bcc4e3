/* Finding the classes of free variables, and how their members are compared. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/hsearch.h"

#include "datalog/comparison.h"
#include "datalog/domain/filter.h"
#include "datalog/domain/members.h"
#include "datalog/formula.h"
#include "datalog/term.h"

/* A free atom by its first variable, or a derived predicate's column. */
typedef struct Slot
{
	const Predicate *predicate;
	int64 number;
} Slot;

typedef struct ClassMember
{
	Slot slot;
	Class *class;
} ClassMember;

static Class *
find_class(Classes *classes, Slot slot)
{
	ClassMember *member = hash_search(classes->members, &slot, HASH_FIND, NULL);
	Class *class = member ? member->class : NULL;

	while (class != NULL && class->merged_into != NULL)
		class = class->merged_into;
	return class;
}

static Class *
add_member(Classes *classes, Slot slot, const Column *column)
{
	ClassMember *member = hash_search(classes->members, &slot, HASH_ENTER, NULL);

	member->class = palloc0(sizeof(Class));
	member->class->narrowest = column_value_type(column);
	member->class->derived = slot.predicate != NULL;
	return member->class;
}

Class *
class_of_atom(Classes *classes, const Atom *free_atom)
{
	Slot slot = {NULL, free_atom->first_variable};
	Class *class = find_class(classes, slot);

	return class ? class : add_member(classes, slot, &free_atom->predicate->columns[0]);
}

Class *
class_of_column(Classes *classes, const Predicate *predicate, int column)
{
	return find_class(classes, (Slot){predicate, column});
}

Class *
class_of_variable(Classes *classes, Expr *variable)
{
	Atom *atom = term_owner(variable, classes->atoms);

	if (atom == NULL || atom->predicate->kind == PREDICATE_STORED)
		return NULL;
	if (atom->predicate->kind == PREDICATE_ANY)
		return class_of_atom(classes, atom);
	return class_of_column(classes, atom->predicate, term_column_in(variable, atom));
}

bool
is_class_member(Expr *variable, void *classes)
{
	return class_of_variable(classes, variable) != NULL;
}

List *
class_members_in(Classes *classes, Expr *term)
{
	List *members = NIL;

	foreach_ptr (Expr, variable, term_variables(term))
		if (is_class_member(variable, classes))
			members = lappend(members, variable);
	return members;
}

static void
narrow_text(Class *class, int32 typmod)
{
	if (typmod >= 0 && (class->narrowest.typmod < 0 || typmod < class->narrowest.typmod))
	{
		class->narrowest.type = class->narrowest.type == BPCHAROID ? BPCHAROID : VARCHAROID;
		class->narrowest.typmod = typmod;
	}
}

static void
merge(Class *class, Class *other)
{
	if (class == other)
		return;
	other->merged_into = class;
	if (values_kind(class->narrowest.type) == VALUES_TEXT)
		narrow_text(class, other->narrowest.typmod);
	else if (type_is_integer(class->narrowest.type) && type_is_integer(other->narrowest.type))
	{
		/* Whole numbers have the same neighbours in every width; only fresh ones may not fit. */
		class->ordered |= class->narrowest.type != other->narrowest.type;
	}
	else
		class->mixed |= class->narrowest.type != other->narrowest.type ||
		                class->narrowest.typmod != other->narrowest.typmod;
	class->mixed |= other->mixed;
	class->derived |= other->derived;
	class->ordered |= other->ordered || (class->mixed && class_has_neighbours(class));
	class->padded |= other->padded;
	class->seasonal |= other->seasonal;
	class->paired |= other->paired;
	class->told_apart |= other->told_apart;
}

/*
 * Follows members into the rule's head, and tells whether that found a new one. The values chosen
 * for a member need not suit a function of it, so such a column becomes a free variable of its own.
 */
static bool
flow_into_head(Classes *classes, Predicate *predicate, Rule **rule)
{
	bool grew = false;

	for (int i = 0; i < predicate->arity; i++)
	{
		Expr *term = list_nth((*rule)->head, i);
		Slot slot = {predicate, i + 1};

		classes->atoms = (*rule)->atoms;
		if (class_members_in(classes, term) == NIL)
			continue;
		if (!IsA(term_strip_lossless_casts(term), Param))
		{
			if (classes->preparation->precision == PRECISION_SAMPLE)
				continue;
			*rule = rule_widen_head(*rule, i, &predicate->columns[i]);
			classes->atoms = (*rule)->atoms;
			classes->preparation->inexact = true;
			term = list_nth((*rule)->head, i);
			if (values_kind(predicate->columns[i].type) == VALUES_FEW)
			{
				*rule = choose_among_few(*rule, llast((*rule)->atoms));
				continue;
			}
		}

		Class *column = find_class(classes, slot);
		Class *value = class_of_variable(classes, term_strip_lossless_casts(term));

		grew |= column == NULL;
		merge(value, column ? column : add_member(classes, slot, &predicate->columns[i]));
	}
	return grew;
}

static bool
note_shape(Formula *formula, bool positive, void *classes)
{
	List *uses = NIL;

	if (formula->test == NULL ||
	    !test_bounds(formula->test, positive, is_class_member, classes, &uses))
		return false;
	foreach_ptr (BoundsOfUse, use, uses)
	{
		Class *class = class_of_variable(classes, use->variable);

		class->ordered |= use->ordered && class_has_neighbours(class);
		class->padded |= use->padded;
		class->seasonal |= use->seasonal != NULL;
		if (use->max_length > 0)
			narrow_text(class, use->max_length + VARHDRSZ);
		if (use->other == NULL)
			continue;
		merge(class, class_of_variable(classes, use->other));
		class->paired = true;
		class->told_apart |= use->ordered || use->role != ROLE_HELPS;
	}
	return false;
}

static void
note_width(Classes *classes, const Rule *rule)
{
	List *members = class_members_in(classes, (Expr *) formula_tests(rule->where));

	/* A member that must equal another needs no value of its own. */
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Comparison equality;

		if (conjunct->test == NULL || !comparison_of(conjunct->test, &equality) ||
		    equality.relationship != IS_EQUAL)
			continue;

		Expr *a = term_strip_lossless_casts(equality.left);
		Expr *b = term_strip_lossless_casts(equality.right);

		/* Each one struck out hangs on one that came before it, so no cycle strikes out all. */
		if (!IsA(a, Param) || !IsA(b, Param) || !is_class_member(a, classes) ||
		    !is_class_member(b, classes))
			continue;
		members = list_delete(members, ((Param *) a)->paramid > ((Param *) b)->paramid ? a : b);
	}

	foreach_ptr (Expr, member, members)
	{
		Class *class = class_of_variable(classes, member);
		int width = 0;

		foreach_ptr (Expr, other, members)
			width += class_of_variable(classes, other) == class;
		class->width = Max(class->width, width);
	}
}

int
class_value_count(const Class *class, const Preparation *preparation)
{
	return Max(Max(1, preparation->min_values),
	           class->told_apart ? Min(class->width, MAX_WIDTH) : 1);
}

bool
class_has_fresh_values(const Class *class, const Preparation *preparation)
{
	return preparation->series < FRESH_SERIES && !class->mixed &&
	       values_fresh(class->narrowest, preparation->series,
	                    class_value_count(class, preparation) - 1) != NULL;
}

bool
class_has_neighbours(const Class *class)
{
	ValueKind kind = values_kind(class->narrowest.type);

	return kind == VALUES_NUMBER || kind == VALUES_MOMENT || kind == VALUES_CLOCK;
}

static void
find_members(Classes *classes, const Program *program, List *predicates)
{
	ListCell *cell;

	for (bool grew = true; grew;)
	{
		grew = false;
		foreach_ptr (Predicate, predicate, predicates)
			if (!list_member_ptr(program->outputs, predicate))
				foreach (cell, predicate->rules)
					grew |= flow_into_head(classes, predicate, (Rule **) &lfirst(cell));
	}
}

static void
shape_rule(Classes *classes, Predicate *predicate pg_attribute_unused(), Rule **rule)
{
	formula_visit((*rule)->where, !(*rule)->underestimate, note_shape, classes);
}

static void
measure_rule(Classes *classes, Predicate *predicate pg_attribute_unused(), Rule **rule)
{
	note_width(classes, *rule);
}

static void
for_each_rule(Classes *classes, List *predicates, void (*step)(Classes *, Predicate *, Rule **))
{
	ListCell *cell;

	foreach_ptr (Predicate, predicate, predicates)
		foreach (cell, predicate->rules)
		{
			classes->atoms = rule_all_atoms(lfirst(cell));
			step(classes, predicate, (Rule **) &lfirst(cell));
		}
}

Classes *
classes_build(Program *program, Preparation *preparation)
{
	List *predicates = program_predicates(program);
	HASHCTL control = {
		.keysize = sizeof(Slot), .entrysize = sizeof(ClassMember), .hcxt = CurrentMemoryContext};
	Classes *classes = palloc0(sizeof(Classes));

	classes->members =
		hash_create("mdbp classes", 32, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	classes->preparation = preparation;
	find_members(classes, program, predicates);
	for_each_rule(classes, predicates, shape_rule);
	for_each_rule(classes, predicates, measure_rule);
	for_each_rule(classes, predicates, decide_tests_of_rule);
	return classes;
}
