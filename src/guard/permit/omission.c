/* Telling that a step has left out one of its INSERTs, by an anti-join of its rows with the table.
 */
#include "postgres.h"

#include "parser/analyze.h"
#include "parser/parser.h"
#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/typcache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "effects/triggers.h"
#include "guard/permit/omission.h"
#include "model/action/outline.h"

static const char *
column_name(const Table *table, AttrNumber column)
{
	return quote_identifier(NameStr(TupleDescAttr(table->desc, column - 1)->attname));
}

/* A column that is left out only makes more rows alike, which errs towards "skipped". */
static void
append_absence(StringInfo sql, const Table *table, const Write *write, List *columns)
{
	appendStringInfo(sql, " AND NOT EXISTS (SELECT FROM %s t WHERE true",
	                 relation_sql_name(table->relid));
	foreach_int (column, columns)
	{
		Oid type = TupleDescAttr(table->desc, column - 1)->atttypid;
		Oid equality = lookup_type_cache(type, TYPECACHE_EQ_OPR)->eq_opr;
		const char *name = column_name(table, column);

		if (!list_member_int(write->columns, column) || !OidIsValid(equality))
			continue;
		appendStringInfoString(sql, " AND (");
		generate_operator_clause(sql, psprintf("t.%s", name), type, equality,
		                         psprintf("s.%s", name), type);
		appendStringInfo(sql, " OR t.%s IS NULL AND s.%s IS NULL)", name, name);
	}
	appendStringInfoChar(sql, ')');
}

static bool
has_fresh_value(const Table *table, const Write *write, List *columns)
{
	foreach_int (column, columns)
		if (table->defaults[column - 1].kind == DEFAULT_SEQUENCE &&
		    !list_member_int(write->columns, column))
			return true;
	return false;
}

/* Columns in which a colliding row is sure to be equal. */
static List *
shared_columns(const Key *key)
{
	List *columns = NIL;

	foreach_ptr (Node, expression, key->is_exclusion ? NIL : key->expressions)
		if (IsA(expression, Var) &&
		    list_nth_oid(key->collations, foreach_current_index(expression)) ==
		        ((Var *) expression)->varcollid &&
		    list_nth_oid(key->operators, foreach_current_index(expression)) ==
		        lookup_type_cache(((Var *) expression)->vartype, TYPECACHE_EQ_OPR)->eq_opr)
			columns = lappend_int(columns, ((Var *) expression)->varattno);
	return columns;
}

/* With a placeholder of the right types for the write's source. */
static char *
omission_sql(const Table *table, const Write *write)
{
	List *columns = all_columns(table->relid);
	StringInfoData sql;

	initStringInfo(&sql);
	appendStringInfoString(&sql, "SELECT EXISTS (SELECT FROM (SELECT");
	foreach_int (column, write->columns)
		appendStringInfo(
			&sql, "%s NULL::%s AS %s", foreach_current_index(column) > 0 ? "," : "",
			format_type_with_typemod(TupleDescAttr(table->desc, column - 1)->atttypid,
		                             TupleDescAttr(table->desc, column - 1)->atttypmod),
			column_name(table, column));
	appendStringInfoString(&sql, ") s WHERE true");
	foreach_ptr (Key, key, table->keys)
		if (!has_fresh_value(table, write, shared_columns(key)))
			append_absence(&sql, table, write, shared_columns(key));
	if (!has_fresh_value(table, write, columns))
		append_absence(&sql, table, write, columns);
	appendStringInfoChar(&sql, ')');
	return sql.data;
}

Expr *
omission_condition(const Write *write)
{
	if (write->command != CMD_INSERT ||
	    side_effects_of(write->target, CMD_INSERT).reach != REACHES_NOTHING)
		return NULL;

	char *sql = omission_sql(table_describe(write->target), write);
	Query *query =
		parse_analyze_fixedparams(linitial(raw_parser(sql, RAW_PARSE_DEFAULT)), sql, NULL, 0, NULL);
	SubLink *exists = castNode(SubLink, linitial_node(TargetEntry, query->targetList)->expr);

	rt_fetch(1, castNode(Query, exists->subselect)->rtable)->subquery =
		copyObjectImpl(write->source);
	return (Expr *) exists;
}
