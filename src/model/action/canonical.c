/* From the rules as a user wrote them to the text that is stored. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "common/compat.h"
#include "common/settings.h"
#include "model/action/analyze.h"
#include "model/action/canonical.h"
#include "model/action/input.h"
#include "model/action/pin.h"
#include "model/action/signature.h"
#include "model/action/writes.h"

#define HINT_PLAIN_OPERATOR                                                                        \
	"Write the comparison with = in place of IS DISTINCT FROM, NULLIF, CASE x WHEN, a row "        \
	"comparison or JOIN USING: these cannot name an operator's schema."

/* The deparser reaches a query with outer references only through a parenthesised subquery. */
static char *
deparse_statement(const Net *net, Query *statement)
{
	SubLink *wrapper = makeNode(SubLink);

	wrapper->subLinkType = EXPR_SUBLINK;
	wrapper->subselect = (Node *) statement;

	char *text = input_deparse(net, (Node *) wrapper);

	text[strlen(text) - 1] = '\0';
	return text + strspn(text, "( ");
}

static char *
deparse(const Net *net, List *queries)
{
	int level = neutral_settings_begin();
	StringInfoData text;

	initStringInfo(&text);
	foreach_node (Query, query, queries)
	{
		CHECK_FOR_INTERRUPTS();
		if (text.len > 0)
			appendStringInfoString(&text, ";\n");
		appendStringInfoString(
			&text,
			query->commandType != CMD_SELECT
				? deparse_statement(net, query)
				: input_deparse(net, (Node *) linitial_node(TargetEntry, query->targetList)->expr));
	}
	neutral_settings_end(level);
	return text.data;
}

static bool
is_cast(const FuncExpr *call)
{
	return call->funcformat == COERCE_IMPLICIT_CAST || call->funcformat == COERCE_EXPLICIT_CAST;
}

static bool
collect_routines(Node *node, void *context)
{
	List **routines = context;

	if (node == NULL)
		return false;
	if (IsA(node, Query))
		return query_tree_walker((Query *) node, collect_routines, context, QTW_IGNORE_JOINALIASES);
	if (IsA(node, OpExpr) || IsA(node, DistinctExpr) || IsA(node, NullIfExpr))
		*routines = lappend_oid(*routines, ((OpExpr *) node)->opno);
	else if (IsA(node, ScalarArrayOpExpr))
		*routines = lappend_oid(*routines, ((ScalarArrayOpExpr *) node)->opno);
	else if (IsA(node, RowCompareExpr))
		*routines = list_concat(*routines, ((RowCompareExpr *) node)->opnos);
	else if (IsA(node, FuncExpr) && !is_cast((FuncExpr *) node))
		*routines = lappend_oid(*routines, ((FuncExpr *) node)->funcid);
	return expression_tree_walker(node, collect_routines, context);
}

/*
 * The operators and functions that the queries use, each as often as it occurs. That is what a
 * round trip through text can change; whole trees also differ in aliases and redundant casts.
 */
static List *
routines_of(List *queries)
{
	List *routines = NIL;

	collect_routines((Node *) queries, &routines);
	list_sort(routines, list_oid_cmp);
	return routines;
}

/* Loads the text as a check will, and makes sure that it still means what the queries do. */
static List *
read_back(const ActionSource *original, const char *text, List *queries)
{
	ActionSource source;

	source_begin(&source, original->kind, text, original->transition, original->net);
	source.operator_hint = HINT_PLAIN_OPERATOR;

	List *stored = action_analyze_stored(&source);

	if (!equal(routines_of(stored), routines_of(queries)))
		refuse(&source, -1, ERRCODE_FEATURE_NOT_SUPPORTED, HINT_PLAIN_OPERATOR,
		       "the %s would mean something else under another search_path", source_noun(&source));
	source_end(&source);
	return stored;
}

static char *
canonical_text(const Net *net, const char *transition, ActionPart kind, const char *original,
               List **signature)
{
	ActionSource source;
	List *pinned = NIL;

	if (original == NULL)
		return NULL;
	source_begin(&source, kind, original, transition, net);
	foreach_node (Query, query, action_analyze(&source))
	{
		/* What this refuses should point into the user's own text. */
		if (kind == ACTION_WRITE)
			statement_writes(&source, query);
		pinned = lappend(pinned, pin_query(&source, query));
	}

	char *text = deparse(net, pinned);

	source_end(&source);
	*signature = signature_extend(*signature, net, read_back(&source, text, pinned));
	return text;
}

Canonical
canonical_action(const Net *net, const TransitionDefinition *transition)
{
	Canonical rules = {0};

	rules.condition = canonical_text(net, transition->name, ACTION_CONDITION, transition->condition,
	                                 &rules.signature);
	rules.write =
		canonical_text(net, transition->name, ACTION_WRITE, transition->write, &rules.signature);
	return rules;
}
