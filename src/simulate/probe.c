/* Looking up live rows by a key. */
#include "postgres.h"

#include "catalog/pg_collation.h"
#include "catalog/pg_operator.h"
#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/typcache.h"

#include "common/compat.h"
#include "common/settings.h"
#include "datalog/term.h"
#include "simulate/probe.h"

struct Probe
{
	Simulation *sim;
	TupleDesc desc;
	const char *sql;
	Key *key;
	List *calculations;
	Calculation *predicate;
	List *patterns;
	HTAB *answers;
};

typedef struct ProbeResult
{
	Fingerprint key;
	List *rows;
	bool is_complete;
} ProbeResult;

typedef struct Fetch
{
	Probe *probe;
	int limit;
	List *rows;
} Fetch;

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

/* False if the type has no equality. */
static bool
extend_by_equality(Key *key, TupleDesc desc, AttrNumber column)
{
	ValueType type = column_base_type(desc, column);
	Oid equality = lookup_type_cache(type.type, TYPECACHE_EQ_OPR)->eq_opr;

	if (OidIsValid(equality))
		extend_key(key, (Expr *) column_var(desc, column), equality, type.collation);
	return OidIsValid(equality);
}

static void
extend_by_text(Key *key, TupleDesc desc, AttrNumber column)
{
	extend_key(key, printed(column_var(desc, column)), TextEqualOperator, C_COLLATION_OID);
}

Key *
identity_key(TupleDesc desc)
{
	Key *key = palloc0(sizeof(Key));

	key->nulls_collide = true;
	for (int column = 1; column <= desc->natts; column++)
		if (!TupleDescAttr(desc, column - 1)->attisdropped &&
		    !(extend_by_equality(key, desc, column) &&
		      values_equal_means_identical(column_base_type(desc, column))))
			extend_by_text(key, desc, column);
	return key;
}

Key *
equality_key(TupleDesc desc, List *columns)
{
	Key *key = palloc0(sizeof(Key));

	foreach_int (column, columns)
		if (!extend_by_equality(key, desc, column))
			extend_by_text(key, desc, column);
	return key;
}

char *
select_list_of(TupleDesc desc)
{
	StringInfoData list;

	initStringInfo(&list);
	for (int i = 0; i < desc->natts; i++)
	{
		Form_pg_attribute column = TupleDescAttr(desc, i);

		appendStringInfo(&list, "%s%s", i > 0 ? ", " : "",
		                 column->attisdropped ? "NULL::integer"
		                                      : quote_identifier(NameStr(column->attname)));
	}
	return list.data;
}

Probe *
probe_make(ScannedRelation *scan, Key *key)
{
	Probe *probe = palloc0(sizeof(Probe));

	probe->sim = scan->sim;
	probe->desc = scan->desc;
	probe->sql = psprintf("SELECT %s FROM %s%s", select_list_of(scan->desc),
	                      scan->with_children ? "" : "ONLY ", relation_sql_name(scan->relid));
	probe->key = key;
	probe->answers = fingerprint_table(sizeof(ProbeResult));
	foreach_ptr (Expr, expression, key->expressions)
		probe->calculations =
			lappend(probe->calculations, calculation_make(expression, scan->desc));
	if (key->predicate)
		probe->predicate = calculation_make(key->predicate, scan->desc);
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
	NullPattern *pattern = arg;
	Key *key = pattern->probe->key;
	Query *query = statement_analyze(pattern->probe->sim->workspace, pattern->probe->sql, NIL);
	List *tests = key->predicate ? list_make1(key->predicate) : NIL;

	for (int i = 0; i < list_length(key->expressions); i++)
		tests = lappend(tests, pattern->nulls[i] ? term_is_null(list_nth(key->expressions, i))
		                                         : matches_parameter(key, i));
	query->jointree->quals = (Node *) make_ands_explicit(tests);
	return query;
}

static NullPattern *
pattern_for(Probe *probe, const bool *nulls)
{
	Size size = sizeof(bool) * list_length(probe->calculations);

	foreach_ptr (NullPattern, known, probe->patterns)
		if (size == 0 || memcmp(known->nulls, nulls, size) == 0)
			return known;

	MemoryContext context = MemoryContextSwitchTo(probe->sim->context);
	NullPattern *pattern = palloc0(sizeof(NullPattern));

	pattern->probe = probe;
	pattern->nulls = size > 0 ? memcpy(palloc(size), nulls, size) : NULL;
	probe->patterns = lappend(probe->patterns, pattern);
	MemoryContextSwitchTo(context);
	return pattern;
}

static bool
keep_row(TupleTableSlot *slot, void *arg)
{
	Fetch *fetch = arg;
	MemoryContext context = MemoryContextSwitchTo(fetch->probe->sim->context);
	Row row = row_copy(fetch->probe->desc, (Row){slot->tts_values, slot->tts_isnull});

	fetch->rows = lappend(fetch->rows, row_version_make(row, LIVE_ROW));
	MemoryContextSwitchTo(context);
	if (list_length(fetch->rows) > mdbp_max_facts)
		give_up(doubt_over_budget("mdbp.max_facts", mdbp_max_facts));
	return list_length(fetch->rows) < fetch->limit;
}

List *
probe_rows(Probe *probe, Row key_values, int limit)
{
	ParamListInfo parameters = makeParamList(list_length(probe->calculations));

	for (int i = 0; i < parameters->numParams; i++)
		parameters->params[i] = (ParamExternData){key_values.values[i], key_values.nulls[i], 0,
		                                          exprType(list_nth(probe->key->expressions, i))};

	Fingerprint key =
		fingerprint_of_parameters(parameters, bms_add_range(NULL, 1, parameters->numParams));
	ProbeResult *answer = hash_search(probe->answers, &key, HASH_FIND, NULL);

	if (answer && (answer->is_complete || list_length(answer->rows) >= limit))
		return answer->rows;

	NullPattern *pattern = pattern_for(probe, key_values.nulls);
	/* A limit that keeps creeping up must not fetch the rows again each time. */
	if (answer)
		limit = (int) Min(Max(limit, 2 * (int64) list_length(answer->rows)), PG_INT32_MAX);

	Fetch fetch = {probe, limit, NIL};

	if (pattern->plan.statement == NULL)
		simulation_plan(probe->sim, &pattern->plan, build_query, pattern);
	statement_run(pattern->plan.statement, parameters, keep_row, &fetch);
	answer = hash_search(probe->answers, &key, HASH_ENTER, NULL);
	answer->is_complete = list_length(fetch.rows) < limit;
	return answer->rows = fetch.rows;
}
