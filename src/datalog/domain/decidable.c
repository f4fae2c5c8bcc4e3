/* Which tests on free variables a finite choice of values decides, and what they compare with. */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/acl.h"

#include "datalog/comparison.h"
#include "datalog/domain/members.h"
#include "datalog/formula.h"
#include "datalog/term.h"

/* Values next to stored ones would tell of those, in a witness. */
static bool
caller_may_read(Classes *classes, List *terms)
{
	foreach_ptr (Expr, variable, term_variables((Expr *) terms))
	{
		Atom *atom = term_owner(variable, classes->atoms);
		Oid relid = atom->predicate->relid;

		if (OidIsValid(relid) && pg_class_aclcheck(relid, GetUserId(), ACL_SELECT) != ACLCHECK_OK &&
		    pg_attribute_aclcheck(relid, (AttrNumber) term_column_in(variable, atom), GetUserId(),
		                          ACL_SELECT) != ACLCHECK_OK)
			return false;
	}
	return true;
}

/*
 * Points four weeks apart meet every month of one term. They can miss where the months of two terms
 * overlap, such as the three days on which d is in March and d + 3 in April. So only the first term
 * that a class meets is decided.
 */
static bool
has_one_calendar(Classes *classes, Class *class, const BoundsOfUse *use)
{
	Atom *atom = term_owner(use->variable, classes->atoms);
	List *terms = atom_variables(atom);

	lfirst(list_nth_cell(terms, term_column_in(use->variable, atom) - 1)) =
		term_null_like(use->variable);

	Expr *calendar = term_substitute(use->seasonal, list_make1(binding_make(atom, terms, NULL)));

	if (class->calendar == NULL)
		class->calendar = calendar;
	return equal(class->calendar, calendar) && list_length(term_variables(use->seasonal)) == 1;
}

/* Whether a finite choice of values is sure to satisfy the comparison whenever any value does. */
static bool
can_meet(Classes *classes, const BoundsOfUse *use)
{
	Class *class = class_of_variable(classes, use->variable);
	Preparation *preparation = classes->preparation;
	bool fresh = class_has_fresh_values(class, preparation);

	if (use->guessed || (use->seasonal != NULL && !has_one_calendar(classes, class, use)))
		return false;
	if (!class_has_neighbours(class))
	{
		/* With no value to choose at all, NULL has to stand in for one. */
		if (use->ordered || values_fresh(class->narrowest, 0, 0) == NULL ||
		    (!fresh && use->role != ROLE_HELPS))
			return false;
	}
	if (use->other != NULL)
		return !class->mixed && !(use->ordered && class->derived) &&
		       !(class->told_apart && class->width > MAX_WIDTH);
	if (use->role != ROLE_HINDERS || (fresh && !class->ordered) ||
	    term_is_constant((Expr *) use->bounds) || use->crossed)
		return true;

	/* Avoiding stored values within a range takes a neighbour of each of them. */
	preparation->refinable |= preparation->precision == PRECISION_COARSE;
	return preparation->precision == PRECISION_FULL && caller_may_read(classes, use->bounds);
}

static void
add_source(Classes *classes, Class *class, Expr *term, Role role, bool by_order)
{
	ClassSource *source = palloc0(sizeof(ClassSource));

	*source = (ClassSource){term, NIL, role, by_order};
	foreach_ptr (Expr, variable, term_variables(term))
		source->atoms = list_append_unique_ptr(source->atoms, term_owner(variable, classes->atoms));
	class->sources = lappend(class->sources, source);
}

static bool
collect_constants(Node *node, void *found)
{
	if (node == NULL)
		return false;
	if (IsA(node, Const) && !((Const *) node)->constisnull)
		*(List **) found = lappend(*(List **) found, node);
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_constants, found, 0);
	return expression_tree_walker(node, collect_constants, found);
}

/* For sampling: the constants and columns in a test are the best clue to what passes it. */
static void
add_hints(Classes *classes, Expr *test)
{
	foreach_ptr (Expr, member, class_members_in(classes, test))
	{
		Class *class = class_of_variable(classes, member);

		collect_constants((Node *) test, &class->hints);

		/* Text has no neighbours, so to pass a stored value it needs the guesses that any hint
		 * brings. */
		if (class->hints == NIL && values_kind(class->narrowest.type) == VALUES_TEXT)
			class->hints = list_make1(term_evaluate(term_from_sql("''::text", NIL)));
		foreach_ptr (Expr, variable, term_variables(test))
			if (!is_class_member(variable, classes) &&
			    caller_may_read(classes, list_make1(variable)) &&
			    term_base_type(variable) == term_base_type(member))
				add_source(classes, class, variable, ROLE_HINDERS, false);
	}
}

static Formula *
keep_or_drop(Formula *formula, bool positive, void *arg)
{
	Classes *classes = arg;
	bool sampling = classes->preparation->precision == PRECISION_SAMPLE;
	List *uses = NIL;

	if (formula->test == NULL)
		return formula;

	bool decidable = test_bounds(formula->test, positive, is_class_member, classes, &uses);

	foreach_ptr (BoundsOfUse, use, uses)
		decidable = decidable && can_meet(classes, use);
	classes->preparation->inexact |= !decidable;
	if (!decidable && !sampling)
		return formula_constant(positive);
	if (!decidable)
		add_hints(classes, formula->test);
	foreach_ptr (BoundsOfUse, use, uses)
		if (decidable || caller_may_read(classes, use->bounds))
			foreach_ptr (Expr, bound, use->bounds)
				add_source(classes, class_of_variable(classes, use->variable), bound,
				           use->crossed ? ROLE_EITHER : use->role, use->crossed);
	return formula;
}

/* Where members meet, the other values that a derived column holds are compared with them too. */
static void
add_head_sources(Classes *classes, const Predicate *predicate, const Rule *rule)
{
	for (int i = 0; i < predicate->arity; i++)
	{
		Class *class = class_of_column(classes, predicate, i + 1);
		Expr *term = list_nth(rule->head, i);

		if (class != NULL && class->paired && class_members_in(classes, term) == NIL)
			add_source(classes, class, term, class->told_apart ? ROLE_EITHER : ROLE_HELPS, false);
	}
}

/* A widening cast stores the same value in other bytes, by which it must be recognized too. */
static void
add_widened_fresh_values(Classes *classes, const Class *class, Expr *term)
{
	Preparation *preparation = classes->preparation;
	Column column = column_of_term("value", term);

	for (int n = 0; n < class_value_count(class, preparation); n++)
		preparation->fresh = list_append_unique(
			preparation->fresh,
			term_fit((Expr *) values_fresh(class->narrowest, preparation->series, n), &column));
}

/* A copy of a fresh value shows by itself that it stands for others; the rest do not. */
static void
mark_stand_ins(Classes *classes, Rule *rule)
{
	foreach_ptr (Expr, term, rule->head)
		foreach_ptr (Expr, member, class_members_in(classes, term))
		{
			const Class *class = class_of_variable(classes, member);

			if (class->ordered || !class_has_fresh_values(class, classes->preparation) ||
			    !IsA(term_strip_lossless_casts(term), Param))
				rule->chosen = bms_add_member(rule->chosen, foreach_current_index(term));
			else
			{
				rule->maybe_fresh = bms_add_member(rule->maybe_fresh, foreach_current_index(term));
				add_widened_fresh_values(classes, class, term);
			}
		}
}

void
decide_tests_of_rule(Classes *classes, Predicate *predicate, Rule **rule)
{
	*rule = rule_with_fewer_tests(
		*rule, formula_rewrite((*rule)->where, !(*rule)->underestimate, keep_or_drop, classes));
	mark_stand_ins(classes, *rule);
	add_head_sources(classes, predicate, *rule);
}
