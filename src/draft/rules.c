/* Drafting change rules from what record mode saw. */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "nodes/value.h"
#include "optimizer/optimizer.h"
#include "parser/parse_coerce.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "draft/condition.h"
#include "draft/draft.h"
#include "draft/recording.h"
#include "draft/script.h"
#include "draft/status.h"
#include "model/action/canonical.h"
#include "model/change_rule.h"

#define MAX_NAMED_COLUMNS 2

typedef struct RulesDraft
{
	StringInfoData script;
	List *observations;
	TextMap *changed; /* the columns that were seen to change, by column_key */
	List *existing;   /* ChangeRow */
	TextMap *names;
	int drafted;
} RulesDraft;

static char *
column_key(Oid relid, AttrNumber column)
{
	return psprintf("%u %d", relid, column);
}

/* A flag that changes along with a text or an amount is more likely a part of that edit. */
static void
note_changed_statuses(RulesDraft *draft, const Observation *observation)
{
	List *changed = NIL;
	bool is_edit = false;

	foreach_ptr (Fact, fact, shape_facts(observation->shape))
		if (fact->kind == FACT_CHANGED && OidIsValid(get_atttype(observation->relid, fact->column)))
			changed = lappend_int(changed, fact->column);
	foreach_int (column, changed)
	{
		Oid type = getBaseType(get_atttype(observation->relid, column));

		is_edit |= type == NUMERICOID || TypeCategory(type) == TYPCATEGORY_STRING;
	}
	foreach_int (column, changed)
		if (!is_edit || getBaseType(get_atttype(observation->relid, column)) != BOOLOID ||
		    is_status_participle(get_attname(observation->relid, column, false)))
			textmap_put(draft->changed, column_key(observation->relid, column), draft);
}

/* A flag or an enum that never changes and is not named like a status, such as a currency, is none.
 */
static Relevance
relevance_of(Oid relid, const Fact *fact, void *context)
{
	const RulesDraft *draft = context;
	Oid table = fact_table(relid, fact->constraint);

	if (fact->kind == FACT_CHANGED && fact->column == 0)
		return RELEVANT;
	if (!OidIsValid(get_atttype(table, fact->column)))
		return IRRELEVANT; /* dropped since */

	const char *name = get_attname(table, fact->column, false);

	if (fact->kind == FACT_CHANGED || fact->kind == FACT_TIME || is_status_noun(name) ||
	    textmap_get(draft->changed, column_key(table, fact->column)) != NULL)
		return RELEVANT;
	return is_status_participle(name) ? PLAUSIBLE : IRRELEVANT;
}

static char *
values_text(const Feature *feature)
{
	StringInfoData text;

	initStringInfo(&text);
	foreach_node (String, value, feature->values)
		appendStringInfo(&text, "%s%s", text.len > 0 ? " or " : "",
		                 strVal(value) + (strVal(value)[0] == '='));
	return text.data;
}

/* An UPDATE is named for the status that it sets, or else for its first columns that are no times.
 */
static char *
rule_name(Oid relid, const ChangePattern *pattern)
{
	const char *table = get_rel_name(relid);
	char *name = psprintf("update %s", table);
	int listed = 0;

	if (pattern->command != CMD_UPDATE)
		return psprintf("%s %s", pattern->command == CMD_INSERT ? "insert" : "delete", table);
	foreach_member (column, bms_is_member(0, pattern->columns) ? NULL : pattern->columns)
	{
		const Feature *status = pattern_feature(pattern, FACT_NEW, InvalidOid, column);
		char *column_name = get_attname(relid, column, false);

		if (status != NULL)
			return psprintf("update %s: %s to %s", table, column_name, values_text(status));
		if (pattern_feature(pattern, FACT_TIME, InvalidOid, column) == NULL &&
		    listed < MAX_NAMED_COLUMNS)
			name = psprintf("%s%s %s", name, listed++ > 0 ? "," : ":", column_name);
	}
	return name;
}

static ChangeRow *
rule_of(Oid relid, const ChangePattern *pattern)
{
	ChangeRow *rule = palloc(sizeof(ChangeRow));

	*rule = (ChangeRow){.name = rule_name(relid, pattern),
	                    .relation = relation_sql_name(relid),
	                    .command = pattern->command,
	                    .condition = pattern_condition(relid, pattern),
	                    .lists_columns =
	                        pattern->command == CMD_UPDATE && !bms_is_member(0, pattern->columns)};
	foreach_member (column, rule->lists_columns ? pattern->columns : NULL)
		rule->columns = lappend(rule->columns, get_attname(relid, column, false));
	return rule;
}

typedef struct Review
{
	const ChangeRow *drafted;
	Transition *rule;
	const ChangeRow *existing;
	bool is_allowed;
} Review;

/* Raises the error that defining the rule would. */
static void
load_drafted(void *arg)
{
	Review *review = arg;
	ChangeRow *stored = memcpy(palloc(sizeof(ChangeRow)), review->drafted, sizeof(ChangeRow));

	stored->condition = canonical_action(change_rule_load(review->drafted)->process->net,
	                                     &(TransitionDefinition){.name = stored->name,
	                                                             .condition = stored->condition})
	                        .condition;
	review->rule = change_rule_load(stored);
	transition_action(review->rule);
}

static List *
conjuncts_of(const Action *action)
{
	if (action->condition == NULL)
		return NIL;
	return make_ands_implicit((Expr *) eval_const_expressions(
		NULL, (Node *) linitial_node(TargetEntry, action->condition->targetList)->expr));
}

static void
compare_with_existing(void *arg)
{
	Review *review = arg;
	const Action *drafted = transition_action(review->rule);
	const Action *existing = transition_action(change_rule_load(review->existing));
	List *missing = list_difference_int(((Write *) linitial(drafted->writes))->columns,
	                                    ((Write *) linitial(existing->writes))->columns);

	review->is_allowed |= missing == NIL && predicate_implied_by(conjuncts_of(existing),
	                                                             conjuncts_of(drafted), false);
}

static void
draft_pattern(RulesDraft *draft, Oid relid, const ChangePattern *pattern)
{
	if (pattern->command == CMD_UPDATE && bms_is_empty(pattern->columns))
		return; /* they have all been dropped */

	ChangeRow *rule = rule_of(relid, pattern);
	Review review = {.drafted = rule};
	ErrorData *error = script_try(load_drafted, &review);

	foreach_ptr (ChangeRow, existing, error == NULL ? draft->existing : NIL)
	{
		review.existing = existing;
		if (existing->command == rule->command && strcmp(existing->relation, rule->relation) == 0)
			script_try(compare_with_existing, &review);
	}
	if (review.is_allowed)
		return;
	appendStringInfoChar(&draft->script, '\n');
	if (error != NULL)
	{
		script_comment(&draft->script, "NO RULE for \"%s\", seen %s: %s.", rule->name,
		               times_text(pattern->count), error->message);
		if (error->hint != NULL)
			script_comment(&draft->script, "%s", error->hint);
		return;
	}
	script_comment(&draft->script, "Seen %s.%s", times_text(pattern->count),
	               pattern_remarks(relid, pattern));
	rule->name = unused_name(draft->names, rule->name);
	script_change_rule(&draft->script, rule);
	draft->drafted++;
}

static int
table_order(const ListCell *a, const ListCell *b)
{
	return strcmp(relation_sql_name(lfirst_oid(a)), relation_sql_name(lfirst_oid(b)));
}

char *
draft_change_rules(void)
{
	RulesDraft draft = {.observations = recording_read(),
	                    .changed = textmap_make(),
	                    .existing = stored_changes(),
	                    .names = textmap_make()};
	List *tables = NIL;

	foreach_ptr (ChangeRow, rule, draft.existing)
		textmap_put(draft.names, rule->name, rule);
	foreach_ptr (Observation, observation, draft.observations)
	{
		if (get_rel_name(observation->relid) != NULL)
			tables = list_append_unique_oid(tables, observation->relid);
		note_changed_statuses(&draft, observation);
	}
	list_sort(tables, table_order);

	initStringInfo(&draft.script);
	script_comment(
		&draft.script,
		"A draft of change rules. It covers only what was seen while recording, so review it.");
	script_comment(
		&draft.script,
		"It is the guard, in error mode, that makes it true: that refuses every other change.");
	foreach_oid (table, tables)
		foreach_ptr (ChangePattern, pattern,
		             patterns_of(table, draft.observations, relevance_of, &draft))
			draft_pattern(&draft, table, pattern);
	if (draft.drafted == 0)
		script_nothing(&draft.script, "there is no rule to add");
	return draft.script.data;
}
