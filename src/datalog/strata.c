/* Stratification: the dependency graph's strongly connected components, by Tarjan's algorithm. */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/comparison.h"
#include "datalog/strata.h"
#include "datalog/term.h"

typedef struct SccWalk
{
	List *stack; /* predicates seen whose stratum is not yet known */
	List *strata;
} SccWalk;

static int
stack_position(const SccWalk *walk, const Predicate *predicate)
{
	foreach_ptr (Predicate, stacked, walk->stack)
		if (stacked == predicate)
			return foreach_current_index(stacked);
	return -1;
}

static void
close_stratum(SccWalk *walk, int position, bool recursive)
{
	Stratum *stratum = palloc(sizeof(Stratum));

	*stratum = (Stratum){list_copy_tail(walk->stack, position), recursive};
	walk->stack = list_truncate(walk->stack, position);
	foreach_ptr (Predicate, member, stratum->predicates)
		member->stratum = stratum;
	walk->strata = lappend(walk->strata, stratum);
}

/* Returns the lowest stack position that the predicate reaches. */
static int
visit(SccWalk *walk, Predicate *predicate)
{
	int position = list_length(walk->stack);
	int lowest = PG_INT32_MAX;

	check_stack_depth();
	walk->stack = lappend(walk->stack, predicate);
	foreach_ptr (Rule, rule, predicate->rules)
		foreach_ptr (Atom, atom, rule_all_atoms(rule))
		{
			if (atom->predicate->kind != PREDICATE_DERIVED || atom->predicate->stratum != NULL)
				continue;

			int reached = stack_position(walk, atom->predicate);

			if (reached < 0)
				reached = visit(walk, atom->predicate);
			lowest = Min(lowest, reached);
		}
	if (lowest < position)
		return lowest;
	close_stratum(walk, position, lowest == position);
	return PG_INT32_MAX;
}

List *
stratify(const Program *program)
{
	SccWalk walk = {NIL, NIL};

	foreach_ptr (Predicate, predicate, program_predicates(program))
		predicate->stratum = NULL;
	foreach_ptr (Predicate, output, program->outputs)
		if (output->stratum == NULL)
			visit(&walk, output);
	return walk.strata;
}

List *
atoms_in_stratum(List *atoms, const Stratum *stratum)
{
	List *found = NIL;

	foreach_ptr (Atom, atom, atoms)
		if (atom->predicate->kind == PREDICATE_DERIVED && atom->predicate->stratum == stratum)
			found = lappend(found, atom);
	return found;
}

bool
rule_invents(const Rule *rule, int position, const Stratum *stratum)
{
	Expr *term = list_nth(rule->head, position);

	if (term == NULL || !stratum->recursive || values_kind(term_base_type(term)) == VALUES_FEW)
		return false;
	while (term_is_fit_call(term_strip_lossless_casts(term)))
		term = linitial(((FuncExpr *) term_strip_lossless_casts(term))->args);
	if (IsA(term_strip_lossless_casts(term), Param))
		return false;
	foreach_ptr (Atom, atom, atoms_in_stratum(rule->atoms, stratum))
		if (term_mentions(term, atom))
			return true;
	return false;
}

bool
stratum_invents(const Stratum *stratum)
{
	foreach_ptr (Predicate, predicate, stratum->predicates)
		foreach_ptr (Rule, rule, predicate->rules)
			for (int i = 0; i < predicate->arity; i++)
				if (rule_invents(rule, i, stratum))
					return true;
	return false;
}
