/*
 * The ground system (search/ground.h) as a table of propositional rules.
 *
 * A node is a fact, a gate, a move, an instance or an instance's being at a place. Its name is the
 * text of a row: the number of its space, then the columns that the emission refers to. A rule
 * says that its head follows if all that it needs holds and nothing that it forbids does.
 */
#include "postgres.h"

#include "utils/builtins.h"

#include "common/compat.h"
#include "statement/ground_rules.h"

/* The spaces met so far. */
typedef struct Spaces
{
	List *spaces;
	List *stages; /* of each one's gates; 0 for other nodes */
} Spaces;

/* The columns of a rule, as SQL. */
typedef struct RuleColumns
{
	const char *kind;
	int stage;
	const char *head;
	const char *source;   /* the place that a move leaves, or the move that has an effect */
	const char *target;   /* the place that a move enters */
	const char *instance; /* that moves, unless it is new and so has any number of copies */
} RuleColumns;

static int
space_number(Spaces *known, const void *space)
{
	foreach_ptr (void, other, known->spaces)
		if (other == space)
			return foreach_current_index(other);
	known->spaces = lappend(known->spaces, unconstify(void *, space));
	known->stages = lappend_int(known->stages, 0);
	return list_length(known->spaces) - 1;
}

/* The suffix is SQL for one more column, or NULL. */
static char *
node_in(Spaces *known, const void *space, const NodeReference *columns, const char *suffix)
{
	StringInfoData out;

	initStringInfo(&out);
	appendStringInfo(&out, "ROW(%d", space_number(known, space));
	for (int i = 1; i <= columns->count; i++)
		appendStringInfo(&out, ", c%d", columns->first + i);
	if (suffix != NULL)
		appendStringInfo(&out, ", %s", suffix);
	appendStringInfoString(&out, ")::text");
	return out.data;
}

static char *
node(Spaces *known, const NodeReference *reference)
{
	return node_in(known, reference->space, reference, NULL);
}

static char *
place_node(Spaces *known, const Emission *emission, int place)
{
	return node_in(known, emission->set, &emission->subject,
	               quote_literal_cstr(list_nth(emission->set->encoded->net->places, place)));
}

/* A row that is there today asks for nothing. */
static char *
literals(Spaces *known, const Emission *emission, bool negated)
{
	bool flagged = false;
	StringInfoData out;

	initStringInfo(&out);
	foreach_ptr (NodeReference, literal, emission->literals)
	{
		if (literal->negated != negated)
			continue;
		appendStringInfoString(&out, out.len > 0 ? ", " : "");
		if (literal->flag < 0)
			appendStringInfoString(&out, node(known, literal));
		else
			appendStringInfo(&out, "CASE WHEN c%d THEN %s END", literal->flag + 1,
			                 node(known, literal));
		flagged |= literal->flag >= 0;
	}
	return out.len == 0
	           ? "'{}'::text[]"
	           : psprintf(flagged ? "array_remove(ARRAY[%s], NULL)" : "ARRAY[%s]", out.data);
}

/* The clauses of a gate are emitted before anything that reads it. */
static int
gate_stage(Spaces *known, const Emission *clause)
{
	int own = space_number(known, clause->subject.space);
	int stage = Max(1, list_nth_int(known->stages, own));

	foreach_ptr (NodeReference, literal, clause->literals)
	{
		int read = space_number(known, literal->space);

		stage = Max(stage, list_nth_int(known->stages, read) + 1);
	}
	lfirst_int(list_nth_cell(known->stages, own)) = stage;
	return stage;
}

static RuleColumns
move_columns(Spaces *known, const Emission *emission)
{
	const Transition *transition = emission->transition;
	const Process *starter = emission->set->starter;

	return (RuleColumns){
		.kind = "move",
		.head = node_in(known, emission, &emission->subject, NULL),
		.source = transition ? place_node(known, emission, transition->from) : NULL,
		.target = place_node(known, emission, transition ? transition->to : starter->start),
		.instance = starter ? NULL : node(known, &emission->subject)};
}

static RuleColumns
rule_columns(Spaces *known, const Emission *emission)
{
	NodeReference whole_row = {.count = emission->output->arity};

	switch (emission->kind)
	{
		case EMIT_INSTANCES:
			/* The second column of a running instance is its place. */
			return (RuleColumns){.kind = "start",
			                     .head = node_in(known, emission->set, &emission->subject, "c2")};
		case EMIT_MOVES:
			return move_columns(known, emission);
		case EMIT_EFFECTS:
			return (RuleColumns){.kind = "effect",
			                     .stage = emission->position,
			                     .head = node(known, &emission->fact),
			                     .source = node(known, &emission->subject)};
		case EMIT_CLAUSES:
			return (RuleColumns){.kind = "gate",
			                     .stage = gate_stage(known, emission),
			                     .head = node(known, &emission->subject)};
		case EMIT_GOALS:
			break;
	}
	return (RuleColumns){.kind = "goal", .head = node_in(known, emission, &whole_row, NULL)};
}

static const char *
or_null(const char *node)
{
	return node ? node : "NULL::text";
}

Stages
define_ground_rules(Script *script, const Grounding *grounding)
{
	Spaces known = {NIL, NIL};
	Stages stages = {NIL, NIL};
	StringInfoData out;

	initStringInfo(&out);
	foreach_ptr (Emission, emission, grounding->emissions)
	{
		/* A new instance is nowhere until its first move. */
		if (emission->kind == EMIT_INSTANCES && emission->set->starter != NULL)
			continue;

		RuleColumns rule = rule_columns(&known, emission);

		if (emission->kind == EMIT_CLAUSES)
			stages.gates = list_append_unique_int(stages.gates, rule.stage);
		if (emission->kind == EMIT_EFFECTS)
			stages.writes = list_append_unique_int(stages.writes, rule.stage);
		appendStringInfo(&out, "%sSELECT '%s', %d, %s COLLATE \"C\", %s, %s, %s,\n",
		                 out.len ? "\nUNION ALL\n" : "", rule.kind, rule.stage, rule.head,
		                 or_null(rule.source), or_null(rule.target), or_null(rule.instance));
		appendStringInfo(&out, "  %s, ", literals(&known, emission, false));
		appendStringInfo(&out, "%s FROM %s", literals(&known, emission, true),
		                 emission->output->name);
	}
	list_sort(stages.gates, list_int_cmp);
	list_sort(stages.writes, list_int_cmp);
	script_define(script,
	              "ground_rule(kind, stage, head, source, target, instance, needs, forbids)",
	              "All of that as rules over named facts, gates (conditions), places and moves.",
	              out.len ? out.data
	                      : "SELECT '', 0, '', '', '', '', '{}'::text[], '{}'::text[] WHERE false");
	return stages;
}

/* The encodings and the passes name a predicate for its role, and then for its subject. */
static const struct
{
	const char *prefix;
	const char *description;
} roles[] = {
	{"candidate", "A row for each way in which the result might change."},
	{"added_", "The rows that might be added to the table."},
	{"later_", "The table's rows of today, and those that might be added."},
	{"needed_", "The rows that might be added to the table, and can affect the result."},
	{"running_", "The running instances that might add a row which can affect the result."},
	{"new_", "The inputs with which a new instance might add a row which can affect the result."},
	{"member_", "Each of those instances."},
	{"may_", "Who can take this transition, and which added rows and conditions that depends on."},
	{"adds_", "The rows which that step adds to the table, and what each depends on."},
	{"asked_", "The values for which a condition on added rows is tested."},
	{"holds_", "What makes that condition true for them."},
	{"instable", "The sets of rows that change the result, if one execution can add them all."},
	{"any_", "Values that between them behave like every value of this input."},
	{"compared", "The stored values with which an input is compared."},
	{"value_taken", "A row if a value that stands for all unused ones is in use."},
};

const char *
describe_predicate(const Predicate *predicate)
{
	for (size_t i = 0; i < lengthof(roles); i++)
		if (strncmp(predicate->name, roles[i].prefix, strlen(roles[i].prefix)) == 0)
			return roles[i].description;
	return "A part of the rules below, computed once.";
}
