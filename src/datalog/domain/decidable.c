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

/* Whether a finite choice of values is sure to satisfy the demand whenever any value does. */
static bool
can_meet(Classes *classes, const BoundsOfUse *use)
{
	Class *class = class_of_variable(classes, use->variable);
	Preparation *preparation = classes->preparation;
	bool fresh = class_has_fresh_values(class, preparation);

	if (!class_has_neighbours(class))
	{
		/* With no value to offer at all, NULL has to stand in for one. */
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
add_source(Classes *classes, Class *class, Expr *term, Role role)
{
	ClassSource *source = palloc0(sizeof(ClassSource));

	*source = (ClassSource){term, NIL, role};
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
		foreach_ptr (Expr, variable, term_variables(test))
			if (!is_class_member(variable, classes) &&
			    caller_may_read(classes, list_make1(variable)) &&
			    term_base_type(variable) == term_base_type(member))
				add_source(classes, class, variable, ROLE_HINDERS);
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
				           use->crossed ? ROLE_EITHER : use->role);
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
			add_source(classes, class, term, class->told_apart ? ROLE_EITHER : ROLE_HELPS);
	}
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
				rule->maybe_fresh = bms_add_member(rule->maybe_fresh, foreach_current_index(term));
		}
}

void
decide_tests_of_rule(Classes *classes, Predicate *predicate, Rule **rule)
{
	*rule =
		rule_with(*rule, (*rule)->atoms,
	              formula_rewrite((*rule)->where, !(*rule)->underestimate, keep_or_drop, classes));
	mark_stand_ins(classes, *rule);
	add_head_sources(classes, predicate, *rule);
}
