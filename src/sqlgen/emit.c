/* Rules as SQL: one function for each kind of formula, laid out for people to read. */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "miscadmin.h"
#include "rewrite/rewriteManip.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"
#include "utils/typcache.h"

#include "common/attempt.h"
#include "common/settings.h"
#include "datalog/comparison.h"
#include "datalog/deparse.h"
#include "datalog/formula.h"
#include "datalog/passes/passes.h"
#include "datalog/term.h"
#include "sqlgen/emit.h"
#include "sqlgen/emitter.h"
#include "sqlgen/rowset.h"

/* The planner turns each top-level EXISTS into a join, and is slow on very many. */
#define MAX_SEMI_JOINS 8
#define MAX_INDENT 12

static void emit_formula(Emitter *emitter, Formula *formula);

static void
new_line(Emitter *emitter)
{
	emit(emitter, "\n%*s", 2 * Min(emitter->depth, MAX_INDENT), "");
}

bool
predicate_is_materialized(const Predicate *predicate)
{
	return predicate->kind == PREDICATE_DERIVED &&
	       (!predicate->is_view || (predicate->stratum && predicate->stratum->recursive));
}

static char *
column_list(const Predicate *predicate)
{
	StringInfoData list;

	initStringInfo(&list);
	for (int i = 0; i < predicate->arity; i++)
		if (predicate->columns[i].name != NULL)
			appendStringInfo(&list, "%s%s", list.len ? ", " : "(",
			                 quote_identifier(predicate->columns[i].name));
	return list.len ? psprintf("%s)", list.data) : "";
}

const char *
predicate_relation_name(const Predicate *predicate)
{
	return predicate->rows ? predicate->rows->name : predicate->name;
}

char *
predicate_heading(const Predicate *predicate)
{
	return psprintf("%s%s", predicate_relation_name(predicate), column_list(predicate));
}

static const char *
name_variable(Expr *variable, void *arg)
{
	Emitter *emitter = arg;

	foreach_ptr (Atom, atom, emitter->atoms)
	{
		int column = term_column_in(variable, atom);

		if (column > 0)
			return psprintf("%s.%s",
			                (char *) list_nth(emitter->aliases, foreach_current_index(atom)),
			                quote_identifier(atom->predicate->columns[column - 1].name));
	}
	elog(ERROR, "a variable is used outside the scope of its atom");
}

static char *
term_sql(Emitter *emitter, Expr *term)
{
	return term_deparse(term, name_variable, emitter);
}

/* No alias that PostgreSQL's deparser leaves unquoted has a dollar sign, so none hides these. */
static void
enter_scope(Emitter *emitter, List *atoms)
{
	List *aliases = NIL;

	foreach_ptr (Atom, atom, atoms)
		aliases =
			lappend(aliases, psprintf("%c$%d", atom->predicate->name[0], ++emitter->alias_count));
	emitter->atoms = list_concat_copy(atoms, emitter->atoms);
	emitter->aliases = list_concat(aliases, emitter->aliases);
}

static void
emit_view(Emitter *emitter, const Predicate *view)
{
	emit(emitter, "(");
	emitter->depth += 2;
	emit_union(emitter, view, view->rules, "UNION ALL");
	if (view->limit > 0)
		emit(emitter, " LIMIT %d", view->limit);
	if (view->is_fenced)
		emit(emitter, " OFFSET 0");
	emitter->depth -= 2;
	emit(emitter, ")");
}

static void
emit_from_item(Emitter *emitter, const Atom *atom, const char *alias)
{
	const Predicate *predicate = atom->predicate;
	bool in_place = predicate->kind == PREDICATE_DERIVED && !predicate_is_materialized(predicate);

	if (predicate->kind == PREDICATE_ANY || atom->version != VERSION_NOW)
		elog(ERROR, "atom over %s cannot be evaluated", predicate->name);
	if (atom == emitter->delta)
		emit(emitter, "%s", emitter->delta_name);
	else if (in_place)
		emit_view(emitter, predicate);
	else
		emit(emitter, "%s",
		     predicate->kind == PREDICATE_STORED ? predicate->from_item
		                                         : predicate_relation_name(predicate));
	emit(emitter, " %s%s", alias,
	     in_place || predicate->needs_column_list ? column_list(predicate) : "");
}

/* Tests cost less than subqueries, and SQL evaluates a nested connective from left to right. */
static List *
cheapest_first(List *parts)
{
	List *cheap = NIL;
	List *costly = NIL;

	foreach_ptr (Formula, part, parts)
	{
		if (formula_atoms(part) == NIL)
			cheap = lappend(cheap, part);
		else
			costly = lappend(costly, part);
	}
	return list_concat(cheap, costly);
}

/* The conjunct that lists the values of an atom over a PREDICATE_LISTED. */
static Formula *
listing_of(const Atom *atom, Formula *where)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(where))
	{
		const ScalarArrayOpExpr *list = (ScalarArrayOpExpr *) conjunct->test;

		if (conjunct->kind == FORMULA_TEST && IsA(list, ScalarArrayOpExpr) && list->useOr &&
		    term_column_in(linitial(list->args), atom) > 0 &&
		    checkExprHasSubLink(lsecond(list->args)) && get_oprrest(list->opno) == F_EQSEL &&
		    !term_mentions(lsecond(list->args), atom))
			return conjunct;
	}
	elog(ERROR, "nothing lists the values of %s", atom->predicate->name);
}

/* Listed values come last, as they read the other rows. Returns the conjuncts that remain. */
static List *
emit_from(Emitter *emitter, List *atoms, Formula *where, bool one_line)
{
	List *conjuncts = list_copy(formula_conjuncts(where));
	int emitted = 0;

	if (!one_line && atoms != NIL)
		new_line(emitter);
	for (int listed = 0; listed <= 1; listed++)
		foreach_ptr (Atom, atom, atoms)
		{
			const char *alias = list_nth(emitter->aliases, foreach_current_index(atom));

			if ((atom->predicate->kind == PREDICATE_LISTED) != listed)
				continue;
			emit(emitter, emitted++ > 0 ? ", " : one_line ? " FROM " : "FROM ");
			if (!listed)
			{
				emit_from_item(emitter, atom, alias);
				continue;
			}

			Formula *listing = listing_of(atom, where);

			emit(emitter, "unnest(%s) %s%s",
			     term_sql(emitter, lsecond(((ScalarArrayOpExpr *) listing->test)->args)), alias,
			     column_list(atom->predicate));
			conjuncts = list_delete_ptr(conjuncts, listing);
		}
	return conjuncts;
}

/* The atoms are in scope already. */
static void
emit_from_where(Emitter *emitter, List *atoms, Formula *where, bool one_line)
{
	int subqueries = 0;

	foreach_ptr (Formula, conjunct, cheapest_first(emit_from(emitter, atoms, where, one_line)))
	{
		bool fenced = formula_atoms(conjunct) != NIL && ++subqueries > MAX_SEMI_JOINS;

		if (one_line)
			emit(emitter, " ");
		else
			new_line(emitter);
		emit(emitter, "%s%s",
		     foreach_current_index(conjunct) == 0 ? "WHERE "
		     : one_line                           ? "AND "
		                                          : "  AND ",
		     fenced ? "(" : "");
		emitter->depth += 2;
		emit_formula(emitter, conjunct);
		emitter->depth -= 2;
		emit(emitter, "%s", fenced ? ") IS TRUE" : "");
	}
}

static void
emit_exists(Emitter *emitter, const Formula *formula)
{
	Emitter outer = *emitter;

	enter_scope(emitter, formula->atoms);
	emit(emitter, "EXISTS (SELECT");
	emit_from_where(emitter, formula->atoms, linitial(formula->parts), formula->size <= 5);
	emit(emitter, ")");
	emitter->atoms = outer.atoms;
	emitter->aliases = outer.aliases;
}

/* IS NOT DISTINCT FROM cannot be hashed, but arrays compare NULLs the same way and can. */
static void
emit_same(Emitter *emitter, const Formula *formula)
{
	const OpExpr *equality = (OpExpr *) formula->test;
	Expr *a = linitial(equality->args);
	Expr *b = lsecond(equality->args);
	Oid type = exprType((Node *) a);
	Expr *by_default = term_equality(a, b);

	if (type == exprType((Node *) b) && OidIsValid(get_array_type(type)) && by_default != NULL &&
	    ((OpExpr *) by_default)->opno == equality->opno && type == getBaseType(type) &&
	    (!type_is_collatable(type) || (equality->inputcollid == DEFAULT_COLLATION_OID &&
	                                   exprCollation((Node *) a) == DEFAULT_COLLATION_OID &&
	                                   exprCollation((Node *) b) == DEFAULT_COLLATION_OID)))
		emit(emitter, "ARRAY[%s] = ARRAY[%s]", term_sql(emitter, a), term_sql(emitter, b));
	else
		emit(emitter, "(%s OR %s AND %s)", term_sql(emitter, formula->test),
		     term_sql(emitter, term_is_null(a)), term_sql(emitter, term_is_null(b)));
}

static void
emit_not(Emitter *emitter, Formula *negated)
{
	bool two_valued = negated->kind == FORMULA_EXISTS ||
	                  (negated->kind == FORMULA_TEST && !term_is_nullable(negated->test));

	emit(emitter, two_valued ? "NOT " : "(");
	emit_formula(emitter, negated);
	emit(emitter, "%s", two_valued ? "" : ") IS NOT TRUE");
}

static void
emit_connective(Emitter *emitter, const Formula *formula)
{
	bool one_line = formula_atoms(unconstify(Formula *, formula)) == NIL && formula->size <= 3;

	emit(emitter, "(");
	emitter->depth++;
	foreach_ptr (Formula, part, cheapest_first(formula->parts))
	{
		if (foreach_current_index(part) > 0 && !one_line)
			new_line(emitter);
		if (foreach_current_index(part) > 0)
			emit(emitter, "%s%s ", one_line ? " " : "",
			     formula->kind == FORMULA_AND ? "AND" : "OR");
		emit_formula(emitter, part);
	}
	emitter->depth--;
	emit(emitter, ")");
}

static void
emit_formula(Emitter *emitter, Formula *formula)
{
	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	check_memory_budget(sizeof(Formula));
	switch (formula->kind)
	{
		case FORMULA_TRUE:
		case FORMULA_FALSE:
			emit(emitter, formula->kind == FORMULA_TRUE ? "true" : "false");
			break;
		case FORMULA_TEST:
			emit(emitter, "%s", term_sql(emitter, formula->test));
			break;
		case FORMULA_SAME:
			emit_same(emitter, formula);
			break;
		case FORMULA_NOT:
			emit_not(emitter, linitial(formula->parts));
			break;
		case FORMULA_AND:
		case FORMULA_OR:
			emit_connective(emitter, formula);
			break;
		case FORMULA_EXISTS:
			emit_exists(emitter, formula);
			break;
		case FORMULA_UNKNOWN:
			elog(ERROR, "an unknown formula cannot be evaluated");
	}
}

/*
 * "No row is the same as this one" can use an index for all rows without NULLs, if it is spelled
 * with plain equalities and the general form is kept for the other rows.
 */
static Formula *
favour_indexes(Formula *formula, bool positive pg_attribute_unused(),
               void *arg pg_attribute_unused())
{
	Formula *exists = formula->kind == FORMULA_NOT ? linitial(formula->parts) : NULL;
	List *plain = NIL;
	List *not_null = NIL;

	if (exists == NULL || exists->kind != FORMULA_EXISTS)
		return formula;
	foreach_ptr (Formula, conjunct, formula_conjuncts(linitial(exists->parts)))
	{
		Expr *outer = NULL;

		if (conjunct->kind == FORMULA_SAME)
			foreach_ptr (Expr, side, ((OpExpr *) conjunct->test)->args)
				outer = term_mentions_any(side, exists->atoms) ? outer : side;
		plain = lappend(plain, outer ? formula_test(conjunct->test) : conjunct);
		if (outer != NULL)
			not_null = lappend(not_null, formula_not_null(outer));
	}
	if (not_null == NIL)
		return formula;
	return formula_and(formula_not(formula_exists(exists->atoms, formula_all(plain))),
	                   formula_or(formula_all(not_null), formula));
}

static char *
column_value_sql(Emitter *emitter, Expr *term, const Column *column)
{
	char *sql = term_sql(emitter, term);

	if (column == NULL)
		return sql;
	if (exprType((Node *) term) != column->type || exprTypmod((Node *) term) >= 0 ||
	    IsA(term, Const))
		sql = psprintf("(%s)::%s", sql,
		               format_type_extended(column->type, -1, FORMAT_TYPE_TYPEMOD_GIVEN));
	if (OidIsValid(column->collation) && (column->collation != DEFAULT_COLLATION_OID ||
	                                      exprCollation((Node *) term) != DEFAULT_COLLATION_OID))
		sql = psprintf("(%s) COLLATE %s", sql, generate_collation_name(column->collation));
	return sql;
}

void
emit_select(Emitter *emitter, const Rule *rule, List *terms, const Predicate *predicate,
            bool distinct)
{
	Emitter outer = *emitter;
	int emitted = 0;

	enter_scope(emitter, rule->atoms);
	emit(emitter, distinct ? "SELECT DISTINCT" : "SELECT");
	foreach_ptr (Expr, term, terms)
		if (term != NULL)
			emit(emitter, "%s %s", emitted++ ? "," : "",
			     column_value_sql(emitter, term,
			                      predicate ? &predicate->columns[foreach_current_index(term)]
			                                : NULL));
	if (emitted == 0)
		emit(emitter, " true");
	emit_from_where(emitter, rule->atoms, formula_rewrite(rule->where, true, favour_indexes, NULL),
	                rule->where->size <= 1 && list_length(rule->atoms) <= 1);
	emitter->atoms = outer.atoms;
	emitter->aliases = outer.aliases;
}

bool
predicate_can_deduplicate(const Predicate *predicate, bool exactly)
{
	for (int i = 0; i < predicate->arity; i++)
	{
		const Column *column = &predicate->columns[i];

		if (column->name != NULL &&
		    (!OidIsValid(lookup_type_cache(column->type, TYPECACHE_HASH_PROC)->hash_proc) ||
		     (exactly && !values_equal_means_identical(column_value_type(column))) ||
		     (OidIsValid(column->collation) && !get_collation_isdeterministic(column->collation))))
			return false;
	}
	return true;
}

static Rule *
rule_without_rows(const Predicate *predicate)
{
	List *nulls = NIL;

	foreach_ptr (Expr, variable,
	             atom_variables(atom_make(unconstify(Predicate *, predicate), VERSION_NOW)))
		nulls = lappend(nulls, variable ? term_null_like(variable) : NULL);
	return rule_make(nulls, NIL, formula_constant(false));
}

void
emit_union(Emitter *emitter, const Predicate *predicate, List *rules, const char *operator)
{
	bool distinct = predicate->is_view ? predicate->is_distinct && predicate->limit == 0 &&
	                                         predicate_can_deduplicate(predicate, true)
	                                   : list_length(rules) == 1 && strcmp(operator, "UNION") == 0;

	foreach_ptr (Rule, rule, rules ? rules : list_make1(rule_without_rows(predicate)))
	{
		if (foreach_current_index(rule) > 0)
		{
			new_line(emitter);
			emit(emitter, "%s", operator);
			new_line(emitter);
		}
		/* A bare row set takes no join condition, and would deny the table beside it its index. */
		bool fenced = predicate->is_view && list_length(rules) > 1 &&
		              list_length(rule->atoms) == 1 &&
		              predicate_is_materialized(((Atom *) linitial(rule->atoms))->predicate);

		emit(emitter, "%s", fenced ? "(" : "");
		emit_select(emitter, predicate->is_view ? rule : rule_with_semijoins(rule, NULL),
		            rule->head, predicate, distinct);
		emit(emitter, "%s", fenced ? " OFFSET 0)" : "");
	}
}

int
emitter_begin(Emitter *emitter)
{
	*emitter = (Emitter){.depth = 0};
	initStringInfo(&emitter->out);
	return neutral_settings_begin();
}

char *
emitter_finish(Emitter *emitter, int level)
{
	neutral_settings_end(level);
	return emitter->out.data;
}

char *
output_rule_sql(const Rule *rule)
{
	List *terms = list_copy(rule->head);
	Emitter emitter;
	int level = emitter_begin(&emitter);

	foreach_ptr (Note, note, rule->notes)
		foreach_ptr (Expr, term, note->terms)
			if (!term_has_unknown(term))
				terms = lappend(terms, term);
	emit_select(&emitter, rule, terms, NULL, false);
	return emitter_finish(&emitter, level);
}

char *
derived_rule_sql(const Predicate *predicate, const Rule *rule, const Atom *delta,
                 const char *delta_name)
{
	Emitter emitter;
	int level = emitter_begin(&emitter);

	emitter.delta = delta;
	emitter.delta_name = delta_name;
	emit_select(&emitter, rule_with_semijoins(rule, delta), rule->head, predicate, false);
	return emitter_finish(&emitter, level);
}
