/*
 * Assignment casts without their errors. Generated SQL evaluates a written value on rows that no
 * step would write, so a value that does not fit must fail a test rather than the statement.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "utils/fmgroids.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "encode/encoder.h"

static Expr *
rounded(Expr *number, int scale)
{
	Expr *bare = term_strip_lossless_casts(number);
	int32 typmod = exprTypmod((Node *) bare);

	if (term_base_type(bare) == NUMERICOID ? typmod >= 0 && numeric_scale_of(typmod) == scale
	                                       : scale >= 0)
		return bare;
	return term_from_sql(psprintf("round($1, %d)", scale), list_make1(number));
}

static Expr *
fitted(Expr *value, const Column *column, List **checks)
{
	Expr *fit = term_fit(value, column);

	*checks =
		lappend(*checks, formula_or(formula_test(term_is_null(value)), formula_not_null(fit)));
	return fit;
}

/* Spaces at the end may be cut off; anything else that is too long is an error. */
static Expr *
cut_to_length(FuncExpr *cast, const Column *column, List **checks)
{
	Expr *text = term_strip_relabel(linitial(cast->args));
	int32 typmod = exprTypmod((Node *) text);
	bool fits = typmod >= 0 && typmod <= column->typmod;

	if (fits && column->type == VARCHAROID)
		return term_relabel(linitial(cast->args), VARCHAROID, -1);
	if (!fits)
		*checks = lappend(
			*checks, formula_not_false(term_from_sql(
						 psprintf("char_length(rtrim($1::text)) <= %d", column->typmod - VARHDRSZ),
						 list_make1(text))));
	cast = copyObject(cast);
	lthird(cast->args) = makeBoolConst(true, false);
	return (Expr *) cast;
}

static Expr *
without_failure(Expr *term, const Column *column, List **checks)
{
	FuncExpr *cast = (FuncExpr *) term;

	if (!IsA(term, FuncExpr) || cast->funcformat != COERCE_IMPLICIT_CAST || term_has_unknown(term))
		return term;
	switch (cast->funcid)
	{
		case F_NUMERIC_NUMERIC_INT4:
			return fitted(rounded(linitial(cast->args), numeric_scale_of(column->typmod)), column,
			              checks);
		case F_INT2_NUMERIC:
		case F_INT4_NUMERIC:
		case F_INT8_NUMERIC:
			return fitted(rounded(linitial(cast->args), 0), column, checks);
		case F_INT2_INT4:
		case F_INT2_INT8:
		case F_INT4_INT8:
			return fitted(linitial(cast->args), column, checks);
		case F_BPCHAR_BPCHAR_INT4_BOOL:
		case F_VARCHAR_VARCHAR_INT4_BOOL:
			return cut_to_length(cast, column, checks);
		default:
			return term;
	}
}

Expr *
assigned_value(Translator *translator, Expr *term, const Column *column, List **checks)
{
	ValueType type = column_value_type(column);
	Column base = {column->name, type.type, type.typmod, type.collation, false};
	bool into_domain = IsA(term, CoerceToDomain);
	Expr *value =
		without_failure(into_domain ? ((CoerceToDomain *) term)->arg : term, &base, checks);

	if (into_domain)
		*checks = lappend(*checks, translate_domain(translator, column->type, value));

	/* A constant is cast once, here, rather than for each row. */
	return term_is_constant(value) ? (Expr *) term_evaluate(value) : value;
}
