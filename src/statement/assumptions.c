/*
 * A statement runs later than it is written, perhaps on other data and for another role. The
 * compiler evaluates every expression whose arguments it knows, so whatever such a value depends on
 * is either tested when the statement runs or refused now.
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_proc.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/guc.h"
#include "utils/lsyscache.h"

#include "catalog/parse.h"
#include "common/compat.h"
#include "datalog/term.h"
#include "effects/clock.h"
#include "effects/role_dependence.h"
#include "statement/assumptions.h"

/* The settings that built-in functions follow. */
static const char *const settings[] = {
	"TimeZone",   "DateStyle",   "IntervalStyle", "lc_time",
	"lc_numeric", "lc_monetary", "bytea_output",  "default_text_search_config"};

static Query *
expanded(const Slice *slice, Query *query)
{
	return views_expand(query, slice->relations->kept_views);
}

Query *
query_with_fixed_clock(const Slice *slice, TimestampTz now)
{
	Query *query = expanded(slice, slice->query);

	return slice->report->reads_clock
	           ? (Query *) replace_clock_calls((Node *) query, term_of_time(now))
	           : query;
}

/* Whether its result can change while its arguments and the settings above stay the same. */
static bool
has_hidden_input(Oid function, void *culprit)
{
	*(Oid *) culprit = function;
	return !function_is_self_contained(function) || function == F_CURRENT_SETTING_TEXT ||
	       function == F_CURRENT_SETTING_TEXT_BOOL ||
	       (function >= FirstNormalObjectId && func_volatile(function) != PROVOLATILE_IMMUTABLE);
}

static bool
find_hidden_input(Node *node, void *culprit)
{
	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, find_hidden_input, culprit, 0);
	return check_functions_in_node(node, has_hidden_input, culprit) ||
	       expression_tree_walker(node, find_hidden_input, culprit);
}

static List *
queries_of_steps(const Slice *slice)
{
	List *queries = NIL;

	foreach_ptr (Transition, transition, slice->transitions)
	{
		if (transition_action(transition)->condition != NULL)
			queries = lappend(queries, expanded(slice, transition_action(transition)->condition));
		foreach_ptr (Write, write, transition_action(transition)->writes)
			if (list_member_ptr(slice->writes, write))
				queries = lappend(queries, expanded(slice, write->source));
	}
	return queries;
}

Doubt *
why_values_would_be_kept(const Slice *slice, Query *query)
{
	const char *hint = "Put the value in a table and join that, or use mdbp_stable.";
	Oid function = InvalidOid;

	if (dependencies_of((Node *) query, slice->relations->kept_views)->reads_clock)
		return doubt_make(hint, "The query reads the clock through a function.");
	foreach_node (Query, part, lcons(query, queries_of_steps(slice)))
	{
		if (find_hidden_input((Node *) part, &function))
			return doubt_make(hint, "The statement would keep today's result of function %s().",
			                  get_func_name(function));
		if (query_depends_on_role(part))
			return doubt_make(hint, "The result depends on who asks.");
	}
	return NULL;
}

/* The condition is SQL that follows SELECT's list. */
static void
append_test(StringInfo out, const char *broken, const char *condition)
{
	appendStringInfo(out, "%sSELECT %s\n%s", out->len > 0 ? "\nUNION ALL\n" : "",
	                 quote_literal_cstr(broken), condition);
}

static void
test_row_security(StringInfo out, const Slice *slice)
{
	List *relations = list_copy(slice->fixed);
	StringInfoData tests;

	foreach_ptr (Scanned, scanned, slice->changing)
		relations = list_append_unique_oid(relations, scanned->predicate->relid);
	foreach_ptr (Net, net, slice->nets)
		relations = list_append_unique_oid(relations, net->relid);
	initStringInfo(&tests);
	foreach_oid (relid, relations)
		appendStringInfo(&tests, "%s row_security_active(%s::regclass)",
		                 tests.len > 0 ? "\n   OR" : "WHERE",
		                 quote_literal_cstr(relation_sql_name(relid)));
	append_test(out, "row security hides rows", tests.data);
}

/* Steps are told to be of one instance by its id. */
static void
test_ids(StringInfo out, const EncodedNet *encoded)
{
	const Net *net = encoded->net;
	const char *id =
		quote_identifier(NameStr(TupleDescAttr(net->desc, net->id_column - 1)->attname));

	if (!equal(encoded->input->predicate->key, list_make1_int(net->id_column)))
		append_test(out, "instances share an id, or have none",
		            psprintf("FROM %s GROUP BY %s::text HAVING count(*) > 1 OR %s::text IS NULL",
		                     relation_sql_name(net->relid), id, id));
}

/* The model's rules are stored free of settings, but the query is not. */
static void
test_settings(StringInfo out)
{
	StringInfoData tests;

	initStringInfo(&tests);
	for (size_t i = 0; i < lengthof(settings); i++)
		appendStringInfo(&tests, "%s current_setting('%s') <> %s", i > 0 ? "\n   OR" : "WHERE",
		                 settings[i],
		                 quote_literal_cstr(GetConfigOptionByName(settings[i], NULL, false)));
	append_test(out, "the query may mean something else under these settings", tests.data);
}

void
define_assumptions(Script *script, const Encoder *encoder, Query *query)
{
	StringInfoData out;

	initStringInfo(&out);
	test_row_security(&out, encoder->slice);
	foreach_ptr (EncodedNet, encoded, encoder->nets)
		test_ids(&out, encoded);
	if (contain_mutable_functions((Node *) query))
		test_settings(&out);
	append_test(&out, "different numbers may print alike",
	            "WHERE current_setting('extra_float_digits')::int < 1");
	script_define(script, "broken_assumption(reason)", "Why there can be no verdict, if so.",
	              out.data);
}
