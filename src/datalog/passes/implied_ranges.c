/*
 * Implied ranges: to_char(d, 'YYYY-MM') = '2026-02' holds only within February 2026, or before
 * Christ. Saying so beside the test gives the choice of values something that it understands.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/fmgroids.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"

static const struct
{
	const char *format;
	const char *span;
} formats[] = {{"YYYY", "1 year"},     {"YYYY-MM", "1 month"}, {"YYYYMM", "1 month"},
               {"YYYY/MM", "1 month"}, {"MM/YYYY", "1 month"}, {"YYYY-MM-DD", "1 day"},
               {"YYYYMMDD", "1 day"}};

/* What follows if the side is a formatted date that equals the text, or NULL. */
static Formula *
implied_range(Expr *side, Expr *shown, List *unbound)
{
	const FuncExpr *call = (FuncExpr *) term_strip_relabel(side);

	if (!IsA(call, FuncExpr) ||
	    (call->funcid != F_TO_CHAR_TIMESTAMP_TEXT && call->funcid != F_TO_CHAR_TIMESTAMPTZ_TEXT) ||
	    !IsA(lsecond(call->args), Const) || ((Const *) lsecond(call->args))->constisnull ||
	    !term_mentions_any(side, unbound) || term_mentions_any(shown, unbound))
		return NULL;

	List *terms = list_make3(linitial(call->args), shown, lsecond(call->args));

	for (size_t i = 0; i < lengthof(formats); i++)
		if (pg_strcasecmp(TextDatumGetCString(((Const *) lsecond(call->args))->constvalue),
		                  formats[i].format) == 0)
			return formula_or(
				formula_and(
					formula_test(term_from_sql("$1 >= to_date($2, $3)", terms)),
					formula_test(term_from_sql(
						psprintf("$1 < to_date($2, $3) + interval '%s'", formats[i].span), terms))),
				formula_test(term_from_sql("$1 < date '0001-01-01'", terms)));
	return NULL;
}

static Formula *
with_implied_range(Formula *formula, bool positive, void *unbound)
{
	Comparison equality;

	if (!positive || formula->kind != FORMULA_TEST || !comparison_of(formula->test, &equality) ||
	    equality.relationship != IS_EQUAL)
		return formula;

	Formula *implied = implied_range(equality.left, equality.right, unbound);

	implied = implied ? implied : implied_range(equality.right, equality.left, unbound);
	return implied ? formula_and(implied, formula) : formula;
}

void
add_implied_ranges(Program *program)
{
	foreach_ptr (Predicate, predicate, program_predicates(program))
		foreach_ptr (Rule, rule, predicate->rules)
		{
			List *unbound = free_atoms_of(rule_all_atoms(rule));

			if (unbound != NIL)
				rule->where = formula_rewrite(rule->where, true, with_implied_range, unbound);
		}
}
