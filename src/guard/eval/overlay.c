/* Showing a query the data in the middle of a statement, with arrays of the rows that differ. */
#include "postgres.h"

#include "catalog/pg_inherits.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "parser/parser.h"
#include "tcop/tcopprot.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "effects/dependencies.h"
#include "guard/eval/overlay.h"
#include "guard/eval/row.h"

typedef struct Replacement
{
	const TableRead *table;
	Query *subquery;
} Replacement;

/* A dropped column keeps its position, since the query refers to the others by number. */
static char *
column_list(Oid relid)
{
	TupleDesc desc = relation_columns(relid);
	StringInfoData list;

	initStringInfo(&list);
	for (int i = 0; i < desc->natts; i++)
		appendStringInfo(&list, "%s%s%s", i > 0 ? ", " : "",
		                 TupleDescAttr(desc, i)->attisdropped ? "" : "t.",
		                 TupleDescAttr(desc, i)->attisdropped
		                     ? "0"
		                     : quote_identifier(NameStr(TupleDescAttr(desc, i)->attname)));
	return list.data;
}

/* A TID is unique only within one table, but the test of both costs much more. */
static Query *
overlaid_scan(const TableRead *table, Oid *types, int first)
{
	bool has_children = table->with_children && has_subclass(table->relid);
	char *columns = column_list(table->relid);
	char *in_other_table = psprintf(" OR NOT EXISTS (SELECT FROM unnest($%d, $%d) h (tid, relid)"
	                                " WHERE h.tid = t.ctid AND h.relid = t.tableoid)",
	                                first + 1, first + 2);
	char *sql = psprintf(
		"SELECT %s FROM %s%s t WHERE t.ctid <> ALL ($%d)%s UNION ALL SELECT %s FROM unnest($%d) t",
		columns, table->with_children ? "" : "ONLY ", relation_sql_name(table->relid), first + 1,
		has_children ? in_other_table : "", columns, first + 3);

	types[first] = TIDARRAYOID;
	types[first + 1] = OIDARRAYOID;
	types[first + 2] = get_array_type(get_rel_type_id(table->relid));
	return linitial(pg_analyze_and_rewrite_fixedparams(linitial(raw_parser(sql, RAW_PARSE_DEFAULT)),
	                                                   sql, types, first + OVERLAY_PARAMETERS,
	                                                   NULL));
}

/* Entries are examined after their contents, so a replacement is not itself searched. */
static bool
replace_scans(Node *node, void *replacements)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, replace_scans, replacements,
		                         QTW_EXAMINE_RTES_AFTER);
	if (!IsA(node, RangeTblEntry))
		return expression_tree_walker(node, replace_scans, replacements);

	RangeTblEntry *rte = (RangeTblEntry *) node;

	foreach_ptr (Replacement, replacement, (List *) replacements)
		if (rte->rtekind == RTE_RELATION && rte->relid == replacement->table->relid &&
		    rte->inh == replacement->table->with_children)
			compat_replace_with_subquery(rte, copyObjectImpl(replacement->subquery));
	return false;
}

void
overlay_install(Query *query, List *tables, Oid *types, int count)
{
	List *replacements = NIL;

	foreach_ptr (TableRead, table, tables)
	{
		Replacement *replacement = palloc(sizeof(Replacement));

		*replacement = (Replacement){table, overlaid_scan(table, types, count)};
		replacements = lappend(replacements, replacement);
		count += OVERLAY_PARAMETERS;
	}
	replace_scans((Node *) query, replacements);
}

static List *
rows_in_sight(const TableRead *table, List *rows)
{
	List *in_sight = NIL;
	Oid last = InvalidOid;
	bool is_shown = false;

	foreach_ptr (GuardedRow, row, rows)
	{
		if (row->relid != last)
			is_shown = table_visibility(table->relid, table->with_children, row->relid) != NULL;
		last = row->relid;
		if (is_shown)
			in_sight = lappend(in_sight, row);
	}
	return in_sight;
}

static ParamExternData
array_parameter(Oid element_type, Datum *elements, int count)
{
	int16 length;
	bool by_value;
	char alignment;

	get_typlenbyvalalign(element_type, &length, &by_value, &alignment);
	return (ParamExternData){.value = PointerGetDatum(construct_array(elements, count, element_type,
	                                                                  length, by_value, alignment)),
	                         .ptype = get_array_type(element_type)};
}

static bool
bind_table(const Moment *moment, const TableRead *table, ParamExternData *parameters)
{
	List *hidden = rows_in_sight(table, moment->hidden);
	List *added = rows_in_sight(table, moment->added);
	Datum *elements = palloc(Max(list_length(hidden), list_length(added)) * sizeof(Datum));

	foreach_ptr (GuardedRow, row, hidden)
		elements[foreach_current_index(row)] = PointerGetDatum(&row->tid);
	parameters[0] = array_parameter(TIDOID, elements, list_length(hidden));
	foreach_ptr (GuardedRow, row, hidden)
		elements[foreach_current_index(row)] = ObjectIdGetDatum(row->relid);
	parameters[1] = array_parameter(OIDOID, elements, list_length(hidden));
	foreach_ptr (GuardedRow, row, added)
		elements[foreach_current_index(row)] = row_as_record(row, table->relid);
	parameters[2] = array_parameter(get_rel_type_id(table->relid), elements, list_length(added));
	return hidden != NIL || added != NIL;
}

bool
overlay_bind(const Moment *moment, List *tables, ParamExternData *parameters)
{
	bool in_sight = false;

	if (moment->hidden == NIL && moment->added == NIL)
		return false;
	foreach_ptr (TableRead, table, tables)
		in_sight |= bind_table(moment, table,
		                       parameters + foreach_current_index(table) * OVERLAY_PARAMETERS);
	return in_sight;
}
