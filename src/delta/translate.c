/* The relations that a translation meets, and its entry points for rules. */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "delta/tombstones.h"
#include "nodes/execnodes.h"
#include "nodes/makefuncs.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/scope.h"
#include "effects/dependencies.h"

#define LARGE_TABLE_ROWS 10000

Translator *
translator_create(Model *model, Trust trust)
{
	Translator *translator = palloc0(sizeof(Translator));

	translator->model = model;
	translator->trust = trust;
	foreach_ptr (Net, net, model->nets)
		if (net_moves(net))
			translator->kept_views = lappend_oid(translator->kept_views, net->relid);
	return translator;
}

/* A foreign table does not enforce NOT NULL, and an inheritance child may have dropped it. */
static bool
enforces_not_null(Oid relid, bool with_children)
{
	char kind = get_rel_relkind(relid);

	if (kind == RELKIND_PARTITIONED_TABLE)
	{
		foreach_oid (partition, find_all_inheritors(relid, AccessShareLock, NULL))
			if (get_rel_relkind(partition) == RELKIND_FOREIGN_TABLE)
				return false;
		return true;
	}
	return kind == RELKIND_RELATION && !(with_children && has_subclass(relid));
}

static bool
is_large(Oid relid)
{
	HeapTuple row = SearchSysCache1(RELOID, ObjectIdGetDatum(relid));

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for relation %u", relid);

	bool large = ((Form_pg_class) GETSTRUCT(row))->reltuples > LARGE_TABLE_ROWS;

	ReleaseSysCache(row);
	return large;
}

static Predicate *
relation_predicate(Oid relid, bool with_children)
{
	TupleDesc desc = relation_columns(relid);
	Predicate *predicate = predicate_make(PREDICATE_STORED, get_rel_name(relid), desc->natts);
	bool enforced = enforces_not_null(relid, with_children);

	predicate->relid = relid;
	predicate->is_large = is_large(relid);
	predicate->from_item = psprintf("%s%s", with_children ? "" : "ONLY ", relation_sql_name(relid));
	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		if (!column->attisdropped)
			predicate->columns[i] =
				(Column){NameStr(column->attname), column->atttypid, column->atttypmod,
			             column->attcollation, enforced && compat_never_holds_null(desc, i)};
	}
	return predicate;
}

Scanned *
translator_scan(Translator *translator, Oid relid, bool with_children)
{
	with_children = with_children || !has_subclass(relid);
	foreach_ptr (Scanned, known, translator->scanned)
		if (known->predicate->relid == relid && known->with_children == with_children)
			return known;

	Scanned *scanned = palloc0(sizeof(Scanned));

	scanned->predicate = relation_predicate(relid, with_children);
	scanned->width = scanned->predicate->arity;
	scanned->with_children = with_children;
	scanned->may = model_changes(translator->model, relid, with_children);
	scanned->changes = scanned->may.inserted || scanned->may.deleted;
	if (changes_lose_rows(scanned->may))
	{
		scanned->predicate->key = table_row_key(table_describe(relid));
		add_tombstones(scanned);
	}
	translator->scanned = lappend(translator->scanned, scanned);
	return scanned;
}

List *
scanned_row(const Scanned *scanned, const Atom *atom)
{
	List *row = NIL;

	for (int column = 1; column <= scanned->width; column++)
		row = lappend(row, bms_is_member(column, scanned->may.updated) &&
		                           !bms_is_member(column, scanned->varying)
		                       ? NULL
		                       : term_variable(atom, column));
	return row;
}

Scanned *
changing_relation(const Translator *translator, const Predicate *predicate)
{
	foreach_ptr (Scanned, scanned, translator->scanned)
	{
		if (scanned->changes && scanned->predicate == predicate)
			return scanned;
		if (scanned->tombstones != NULL && scanned->tombstones->predicate == predicate)
			return scanned->tombstones;
	}
	return NULL;
}

Formula *
translate_condition(Translator *translator, Query *condition, List *inputs)
{
	Query *query = views_expand(condition, translator->kept_views);
	Scope scope = {.translator = translator,
	               .query = query,
	               .branch = branch_start(NULL),
	               .in_rule = true,
	               .inputs = inputs};

	return truth_of(&scope, linitial_node(TargetEntry, query->targetList)->expr, true);
}

List *
translate_rows(Translator *translator, Query *query, List *inputs)
{
	Scope top = {.translator = translator, .in_rule = true, .inputs = inputs};
	List *rules = NIL;

	foreach_ptr (Branch, branch,
	             block_branches(&top, views_expand(query, translator->kept_views), false))
		rules = lappend(rules, rule_make(branch->outputs, branch->atoms, branch->where));
	return rules;
}

static Scope
row_scope(Translator *translator, List *row)
{
	Query *query = makeNode(Query);

	query->rtable = list_make1(makeNode(RangeTblEntry));
	return (Scope){.translator = translator,
	               .query = query,
	               .branch = branch_bind(branch_start(NULL), 1, row)};
}

Expr *
translate_row_value(Translator *translator, Expr *expression, List *row)
{
	Scope scope = row_scope(translator, row);

	return value_of(&scope, expression);
}

Formula *
translate_row_test(Translator *translator, Expr *test, List *row)
{
	Scope scope = row_scope(translator, row);

	return truth_of(&scope, test, true);
}

/*
 * Unlike a WHERE clause, a constraint is content with NULL. One that reads the clock, as in
 * CHECK (booked <= current_date), may later accept a row that it refuses today.
 */
Formula *
translate_row_check(Translator *translator, Expr *check, List *row)
{
	Scope scope = row_scope(translator, row);
	Formula *accepts = formula_not(truth_of(&scope, check, false));

	if (translator->clock_stands_still || !dependencies_of((Node *) check, NIL)->reads_clock)
		return accepts;
	translator->waived_a_check = true;
	return formula_or(accepts, formula_unknown());
}

static Node *
value_as_column(Node *node, void *context)
{
	if (node != NULL && IsA(node, CoerceToDomainValue))
		return (Node *) makeVar(1, 1, exprType(node), exprTypmod(node), exprCollation(node), 0);
	return expression_tree_mutator(node, value_as_column, context);
}

Formula *
translate_domain(Translator *translator, Oid type, Expr *value)
{
	List *checks = NIL;

	if (get_typtype(type) != TYPTYPE_DOMAIN)
		return formula_constant(true);

	/* It must outlive this call: the memory context releases it. */
	DomainConstraintRef *domain = palloc0(sizeof(DomainConstraintRef));

	InitDomainConstraintRef(type, domain, CurrentMemoryContext, false);
	foreach_ptr (DomainConstraintState, constraint, domain->constraints)
		checks = lappend(checks,
		                 constraint->constrainttype == DOM_CONSTRAINT_NOTNULL
		                     ? formula_not_null(value)
		                     : translate_row_check(
								   translator,
								   (Expr *) value_as_column((Node *) constraint->check_expr, NULL),
								   list_make1(value)));
	return formula_all(checks);
}
