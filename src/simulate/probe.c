/* Looking for the live rows that collide with a given row on a key. */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "nodes/makefuncs.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "datalog/term.h"
#include "simulate/probe.h"

struct Probe
{
	Simulation *sim;
	const char *scan;
	Key *key;
	List *calculations;
	Calculation *predicate;
	List *variants;
};

/* Each pattern of NULLs has its own plan, since IS NOT DISTINCT FROM can use no index. */
typedef struct NullPattern
{
	Probe *probe;
	bool *nulls;
	Prepared plan;
} NullPattern;

static void
extend_key(Key *key, Expr *expression, Oid equality, Oid collation)
{
	key->expressions = lappend(key->expressions, expression);
	key->operators = lappend_oid(key->operators, equality);
	key->collations = lappend_oid(key->collations, collation);
}

static Expr *
printed(Var *column)
{
	CoerceViaIO *text = makeNode(CoerceViaIO);

	text->arg = (Expr *) column;
	text->resulttype = TEXTOID;
	text->resultcollid = C_COLLATION_OID;
	text->coerceformat = COERCE_EXPLICIT_CAST;
	text->location = -1;
	return (Expr *) text;
}

Key *
identity_key(TupleDesc desc, const Bitmapset *columns)
{
	Key *key = palloc0(sizeof(Key));

	key->nulls_collide = true;
	foreach_member (column, columns)
	{
		if (TupleDescAttr(desc, column - 1)->attisdropped)
			continue;

		ValueType type = column_base_type(desc, column);
		Oid equality = lookup_type_cache(type.type, TYPECACHE_EQ_OPR)->eq_opr;

		if (OidIsValid(equality))
			extend_key(key, (Expr *) column_var(desc, column), equality, type.collation);
		if (!OidIsValid(equality) || !values_equal_means_identical(type))
			extend_key(key, printed(column_var(desc, column)), TextEqualOperator, C_COLLATION_OID);
	}
	return key;
}

Probe *
probe_make(Simulation *sim, Oid relid, bool with_children, TupleDesc desc, Key *key,
           const char *select_list)
{
	Probe *probe = palloc0(sizeof(Probe));

	probe->sim = sim;
	probe->scan = psprintf("SELECT %s FROM %s%s", select_list, with_children ? "" : "ONLY ",
	                       relation_sql_name(relid));
	probe->key = key;
	foreach_ptr (Expr, expression, key->expressions)
		probe->calculations = lappend(probe->calculations, calculation_make(expression, desc));
	if (key->predicate)
		probe->predicate = calculation_make(key->predicate, desc);
	return probe;
}

bool
probe_key_of(Probe *probe, Row row, Row *key_values)
{
	if (probe->predicate && !calculation_holds(probe->predicate, row, false))
		return false;
	*key_values = row_of_nulls(list_length(probe->calculations));
	foreach_ptr (Calculation, calculation, probe->calculations)
	{
		int i = foreach_current_index(calculation);

		key_values->values[i] = calculation_value(calculation, row, &key_values->nulls[i]);
		if (key_values->nulls[i] && !probe->key->nulls_collide)
			return false;
	}
	return true;
}

static Expr *
matches_parameter(Key *key, int i)
{
	Node *expression = list_nth(key->expressions, i);
	Param *parameter = makeNode(Param);

	parameter->paramkind = PARAM_EXTERN;
	parameter->paramid = i + 1;
	parameter->paramtype = exprType(expression);
	parameter->paramtypmod = -1;
	parameter->paramcollid = exprCollation(expression);
	parameter->location = -1;
	return make_opclause(list_nth_oid(key->operators, i), BOOLOID, false, (Expr *) expression,
	                     (Expr *) parameter, InvalidOid, list_nth_oid(key->collations, i));
}

static Query *
build_query(void *arg)
{
	NullPattern *variant = arg;
	Key *key = variant->probe->key;
	Query *query = statement_analyze(variant->probe->sim->workspace, variant->probe->scan, NIL);
	List *tests = key->predicate ? list_make1(key->predicate) : NIL;

	for (int i = 0; i < list_length(key->expressions); i++)
		tests = lappend(tests, variant->nulls[i] ? term_is_null(list_nth(key->expressions, i))
		                                         : matches_parameter(key, i));
	query->jointree->quals = (Node *) make_ands_explicit(tests);
	return query;
}

static NullPattern *
variant_for(Probe *probe, const bool *nulls)
{
	Size size = sizeof(bool) * list_length(probe->calculations);

	foreach_ptr (NullPattern, known, probe->variants)
		if (memcmp(known->nulls, nulls, size) == 0)
			return known;

	MemoryContext context = MemoryContextSwitchTo(probe->sim->context);
	NullPattern *variant = palloc0(sizeof(NullPattern));

	variant->probe = probe;
	variant->nulls = memcpy(palloc(size), nulls, size);
	probe->variants = lappend(probe->variants, variant);
	MemoryContextSwitchTo(context);
	return variant;
}

void
probe_run(Probe *probe, Row key_values, RowSink sink, void *arg)
{
	NullPattern *variant = variant_for(probe, key_values.nulls);
	ParamListInfo parameters = makeParamList(list_length(probe->calculations));

	for (int i = 0; i < parameters->numParams; i++)
		parameters->params[i] = (ParamExternData){key_values.values[i], key_values.nulls[i], 0,
		                                          exprType(list_nth(probe->key->expressions, i))};
	if (variant->plan.statement == NULL)
		simulation_plan(probe->sim, &variant->plan, build_query, variant);
	statement_run(variant->plan.statement, parameters, sink, arg);
}

static bool
note_found(TupleTableSlot *row pg_attribute_unused(), void *found)
{
	*(bool *) found = true;
	return false;
}

bool
probe_finds(Probe *probe, Row key_values)
{
	bool found = false;

	probe_run(probe, key_values, note_found, &found);
	return found;
}
