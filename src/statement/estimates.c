/*
 * Nearly every rule asks for rows that are not there yet. From the statistics of the two columns
 * the planner concludes that such a NOT EXISTS leaves one row, and builds on that a nested loop
 * that is quadratic when there are 100,000. A check corrects that with a hook (sqlgen/planning.c),
 * which a statement must do without.
 *
 * COALESCE(x) is x, but has no statistics, and the planner's defaults expect many rows. It also has
 * no index, so it goes only where none could be used.
 */
#include "postgres.h"

#include "access/table.h"
#include "catalog/pg_index.h"
#include "nodes/nodeFuncs.h"
#include "utils/rel.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "statement/estimates.h"

static bool
index_has_column(Oid index, int column)
{
	HeapTuple row = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));
	bool found = false;

	if (!HeapTupleIsValid(row))
		return false;
	for (int i = 0; i < ((Form_pg_index) GETSTRUCT(row))->indnkeyatts; i++)
		found |= ((Form_pg_index) GETSTRUCT(row))->indkey.values[i] == column;
	ReleaseSysCache(row);
	return found;
}

/* A view or a partitioned table may have indexes beneath it. */
static bool
may_be_indexed(Oid relid, int column)
{
	Relation table = table_open(relid, AccessShareLock);
	bool found = table->rd_rel->relkind != RELKIND_RELATION;

	foreach_oid (index, RelationGetIndexList(table))
		found |= index_has_column(index, column);
	table_close(table, NoLock);
	return found;
}

static Expr *
without_statistics(Expr *term)
{
	CoalesceExpr *same = makeNode(CoalesceExpr);

	same->coalescetype = exprType((Node *) term);
	same->coalescecollid = exprCollation((Node *) term);
	same->args = list_make1(term);
	same->location = -1;
	return (Expr *) same;
}

/* In an anti-join the atoms are the outer ones, and an index of theirs is of no use to it. */
static Formula *
hide_in_join(Formula *test, List *atoms, bool in_anti_join)
{
	OpExpr *join = (OpExpr *) copyObject(test->test);
	ListCell *cell;

	foreach_ptr (Expr, side, join->args)
		if (term_is_constant(side))
			return test;
	foreach (cell, join->args)
	{
		Expr *variable = term_strip_relabel(lfirst(cell));
		Atom *atom = term_owner(variable, atoms);

		if (atom != NULL && atom->predicate->kind == PREDICATE_STORED &&
		    OidIsValid(atom->predicate->relid) &&
		    (in_anti_join ||
		     !may_be_indexed(atom->predicate->relid, term_column_in(variable, atom))))
			lfirst(cell) = without_statistics(lfirst(cell));
	}
	return formula_test((Expr *) join);
}

/* Only conjuncts become joins. What is under an OR is a subplan, and is left alone. */
static Formula *
hide_in_formula(Formula *formula, List *atoms, bool in_anti_join)
{
	List *parts = NIL;

	if (formula->kind == FORMULA_TEST && IsA(formula->test, OpExpr))
		return hide_in_join(formula, atoms, in_anti_join);
	if (formula->kind == FORMULA_NOT &&
	    ((Formula *) linitial(formula->parts))->kind == FORMULA_EXISTS)
		in_anti_join = true;
	else if (formula->kind != FORMULA_AND && formula->kind != FORMULA_EXISTS)
		return formula;
	if (!in_anti_join)
		atoms = list_concat_copy(formula->atoms, atoms);
	foreach_ptr (Formula, part, formula->parts)
		parts = lappend(parts, hide_in_formula(part, atoms, in_anti_join));
	return formula_with_parts(formula, parts);
}

void
hide_join_statistics(const Program *program)
{
	ListCell *cell;

	foreach_ptr (Predicate, predicate, program_predicates(program))
		foreach (cell, predicate->rules)
		{
			const Rule *rule = lfirst(cell);

			lfirst(cell) =
				rule_with(rule, rule->atoms, hide_in_formula(rule->where, rule->atoms, false));
		}
}
