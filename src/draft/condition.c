/*
 * A pattern as the condition of a change rule. It is a conjunction of the plainest tests, since a
 * person has to review it and a check has to reason about it.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_constraint.h"
#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "nodes/value.h"
#include "pgtime.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "draft/condition.h"

/* A date that arrives later than this, such as a birthday, is taken to be any date. */
#define MAX_LATENESS ((int64) 366 * SECS_PER_DAY)

/* The conjuncts line up beneath the first, which follows "  condition => $$ ". */
#define CONJUNCTION "\n              AND "

static char *
joined(List *texts, const char *separator)
{
	StringInfoData result;

	initStringInfo(&result);
	foreach_ptr (char, text, texts)
		appendStringInfo(&result, "%s%s", foreach_current_index(text) > 0 ? separator : "", text);
	return texts != NIL ? result.data : NULL;
}

static char *
column_of(const char *row, Oid relid, AttrNumber column)
{
	return psprintf("%s.%s", row, quote_identifier(get_attname(relid, column, false)));
}

static const char *
row_name(const Feature *feature)
{
	return feature->kind == FACT_OLD ? "old" : "new";
}

/* The texts of the values that are neither NULL nor special. */
static List *
plain_values(const Feature *feature)
{
	List *texts = NIL;

	foreach_node (String, value, feature->values)
		if (strVal(value)[0] == '=')
			texts = lappend(texts, strVal(value) + 1);
	return texts;
}

static char *
or_null(const char *column, char *test, bool may_be_null)
{
	if (!may_be_null)
		return test;
	return test ? psprintf("(%s IS NULL OR %s)", column, test) : psprintf("%s IS NULL", column);
}

/* NULL if the column was seen with every value that it can have. */
static char *
status_test(const char *row, Oid relid, const Feature *feature)
{
	const char *column = column_of(row, relid, feature->column);
	Oid type = getBaseType(get_atttype(relid, feature->column));
	bool may_be_null = feature_has(feature, VALUE_NULL);
	List *values = plain_values(feature);
	List *literals = NIL;

	if (feature_has(feature, VALUE_NOT_NULL))
		return may_be_null ? NULL : psprintf("%s IS NOT NULL", column);
	if (type == BOOLOID && list_length(values) > 1)
		return NULL;
	if (type == BOOLOID && values != NIL)
		return or_null(
			column, psprintf("%s%s", strcmp(linitial(values), "true") == 0 ? "" : "NOT ", column),
			may_be_null);
	foreach_ptr (char, value, values)
		literals = lappend(literals, (type == INT2OID || type == INT4OID) &&
		                                     strspn(value, "0123456789") == strlen(value)
		                                 ? value
		                                 : quote_literal_cstr(value));
	if (literals == NIL)
		return or_null(column, NULL, may_be_null);
	return or_null(column,
	               psprintf(list_length(literals) == 1 ? "%s = %s" : "%s IN (%s)", column,
	                        joined(literals, ", ")),
	               may_be_null);
}

Oid
fact_table(Oid relid, Oid constraint)
{
	if (!OidIsValid(constraint))
		return relid;

	HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(constraint));

	return row ? ((Form_pg_constraint) GETSTRUCT(row))->confrelid : InvalidOid;
}

/* The equalities that join the parent p, and the tests that the key has a NULL. */
static void
describe_key(const Feature *feature, List **join, List **null_tests)
{
	HeapTuple row = SearchSysCacheCopy1(CONSTROID, ObjectIdGetDatum(feature->constraint));
	AttrNumber columns[INDEX_MAX_KEYS];
	AttrNumber referenced[INDEX_MAX_KEYS];
	int count;

	if (!HeapTupleIsValid(row))
		elog(ERROR, "cache lookup failed for constraint %u", feature->constraint);

	Form_pg_constraint key = (Form_pg_constraint) GETSTRUCT(row);

	DeconstructFkConstraintRow(row, &count, columns, referenced, NULL, NULL, NULL, NULL, NULL);
	for (int i = 0; i < count; i++)
	{
		char *column = column_of(row_name(feature), key->conrelid, columns[i]);

		*join = lappend(*join,
		                psprintf("%s = %s", column_of("p", key->confrelid, referenced[i]), column));
		if (!TupleDescAttr(relation_columns(key->conrelid), columns[i] - 1)->attnotnull)
			*null_tests = lappend(*null_tests, psprintf("%s IS NULL", column));
	}
}

/*
 * One test for all the features of a parent, which the first of them gets. Whether there is a
 * parent at all is taken to matter only if it surely has a status.
 */
static char *
parent_test(Oid relid, const ChangePattern *pattern, const Feature *first)
{
	Oid parent = fact_table(relid, first->constraint);
	bool was_lacking = feature_has(first, VALUE_NO_PARENT);
	Relevance relevance = IRRELEVANT;
	List *join = NIL;
	List *alternatives = NIL;
	List *tests = NIL;

	foreach_ptr (Feature, feature, pattern->features)
	{
		if (feature->kind != first->kind || feature->constraint != first->constraint)
			continue;
		if (relevance == IRRELEVANT && feature != first)
			return NULL;
		relevance = Max(relevance, feature->relevance);
		if (status_test("p", parent, feature) != NULL)
			tests = lappend(tests, status_test("p", parent, feature));
	}
	if (tests == NIL && !(was_lacking && list_length(first->values) == 1 && relevance == RELEVANT))
		return NULL;
	describe_key(first, &join, &alternatives);
	if (!was_lacking && relevance == RELEVANT)
		alternatives = NIL;
	if (tests != NIL)
		alternatives = lappend(alternatives, psprintf("EXISTS (SELECT FROM %s p WHERE %s)",
		                                              relation_sql_name(parent),
		                                              joined(list_concat(join, tests), " AND ")));
	return list_length(alternatives) > 1 ? psprintf("(%s)", joined(alternatives, " OR "))
	                                     : joined(alternatives, "");
}

/* Rounded up to a minute, an hour or whole days. Zones differ by up to 26 hours. */
static int64
allowed_lateness(const Feature *feature)
{
	int64 seconds = Min(feature->lateness, 2 * MAX_LATENESS);

	if (list_length(plain_values(feature)) > 1)
		seconds = Max(seconds, 0) + 2 * SECS_PER_DAY;
	if (seconds <= 0)
		return seconds;
	if (seconds <= SECS_PER_HOUR)
		return seconds <= SECS_PER_MINUTE ? SECS_PER_MINUTE : SECS_PER_HOUR;
	return (seconds + SECS_PER_DAY - 1) / SECS_PER_DAY * SECS_PER_DAY;
}

static char *
duration_text(int64 seconds)
{
	int days = (int) (seconds / SECS_PER_DAY);

	return days > 1 ? psprintf("%d days", days)
	                : pstrdup(days == 1                  ? "1 day"
	                          : seconds == SECS_PER_HOUR ? "1 hour"
	                                                     : "1 minute");
}

/* A local time was recorded in the zone of the session that wrote it. */
static char *
clock_text(Oid type, const char *zone)
{
	if (type == TIMESTAMPTZOID)
		return pstrdup("now()");
	if (strcmp(zone, pg_get_timezone_name(session_timezone)) == 0)
		return pstrdup(type == DATEOID ? "current_date" : "localtimestamp");
	return psprintf("(now() AT TIME ZONE %s)%s", quote_literal_cstr(zone),
	                type == DATEOID ? "::date" : "");
}

static char *
time_test(Oid relid, const Feature *feature)
{
	const char *column = column_of("new", relid, feature->column);
	Oid type = getBaseType(get_atttype(relid, feature->column));
	List *zones = plain_values(feature);
	int64 lateness = allowed_lateness(feature);

	if (zones == NIL || lateness > MAX_LATENESS ||
	    (type != DATEOID && type != TIMESTAMPOID && type != TIMESTAMPTZOID))
		return NULL;

	const char *margin = lateness <= 0     ? ""
	                     : type == DATEOID ? psprintf(" - %d", (int) (lateness / SECS_PER_DAY))
	                                       : psprintf(" - interval '%s'", duration_text(lateness));

	return or_null(column,
	               psprintf("%s %s %s%s", column, lateness == LATENESS_STAMPED ? "=" : ">=",
	                        clock_text(type, linitial(zones)), margin),
	               feature_has(feature, VALUE_NULL));
}

/* A time that is also a status has a test of its own, which says as much. */
static char *
feature_test(Oid relid, const ChangePattern *pattern, const Feature *feature)
{
	if (feature->kind == FACT_TIME)
		return time_test(relid, feature);
	if (OidIsValid(feature->constraint))
		return parent_test(relid, pattern, feature);

	const Feature *time = feature->kind == FACT_NEW
	                          ? pattern_feature(pattern, FACT_TIME, InvalidOid, feature->column)
	                          : NULL;

	return time && time_test(relid, time) ? NULL : status_test(row_name(feature), relid, feature);
}

/* The row's own statuses come first, then those of its parents, then its times. */
char *
pattern_condition(Oid relid, const ChangePattern *pattern)
{
	List *tests[3] = {NIL, NIL, NIL};

	foreach_ptr (Feature, feature, pattern->features)
	{
		int group = feature->kind == FACT_TIME ? 2 : OidIsValid(feature->constraint) ? 1 : 0;
		char *test = feature_test(relid, pattern, feature);

		if (test != NULL)
			tests[group] = lappend(tests[group], test);
	}
	return joined(list_concat(list_concat(tests[0], tests[1]), tests[2]), CONJUNCTION);
}

char *
pattern_remarks(Oid relid, const ChangePattern *pattern)
{
	StringInfoData remarks;

	initStringInfo(&remarks);
	foreach_ptr (Feature, feature, pattern->features)
	{
		int64 lateness = allowed_lateness(feature);

		if (feature->kind != FACT_TIME || plain_values(feature) == NIL || lateness == 0 ||
		    lateness > MAX_LATENESS)
			continue;
		appendStringInfo(&remarks, " Column %s ",
		                 quote_identifier(get_attname(relid, feature->column, false)));
		if (lateness <= SECS_PER_MINUTE)
			appendStringInfoString(&remarks, "was stamped with the clock.");
		else
			appendStringInfo(&remarks, "was up to %s late.", duration_text(lateness));
	}
	return remarks.data;
}
