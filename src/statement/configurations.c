/*
 * Explicit-state search in SQL. A configuration is the array of the nodes that hold: the rows added
 * so far, and where each instance is. A recursive CTE takes every enabled move, and its UNION
 * merges equal configurations.
 *
 * Each goal is searched with just its cone of influence, and cones that are equal once their nodes
 * are numbered are searched once. So many small groups cost a few sorts, and little search.
 */
#include "postgres.h"

#include "common/compat.h"
#include "statement/configurations.h"

#define CONDITION_HOLDS "needs <@ holds AND NOT forbids && holds"

/* The causes are in one jsonb object, since a join would sort them again at every level. */
static void
define_shapes(Script *script)
{
	script_define(
		script, "causes",
		"For each node what it depends on: the rest of its rules, or the moves that enter it.",
		"SELECT jsonb_object_agg(node, causes) FROM (\n"
		"  SELECT node, array_agg(cause) AS causes FROM (\n"
		"    SELECT head, unnest(ARRAY[source, instance] || needs || forbids) FROM ground_rule\n"
		"    UNION ALL SELECT target, head FROM ground_rule) edge (node, cause)\n"
		"  WHERE node IS NOT NULL AND cause IS NOT NULL GROUP BY node) nodes");
	script_define(
		script, "cone(goal, node)",
		"All that a goal depends on. No other step can help or hinder it.",
		"SELECT row_number() OVER (), head FROM ground_rule WHERE kind = 'goal'\n"
		"UNION\n"
		"SELECT goal, jsonb_array_elements_text((TABLE causes) -> node) COLLATE \"C\" FROM cone");
	script_define(
		script, "numbered_cone(goal, start, rules)",
		"The rules of each cone, with each node's position in it for a name.",
		"SELECT goal,\n"
		"  array_agg(array_position(nodes, head)::bigint) FILTER (WHERE kind = 'start'),\n"
		"  array_agg(ROW(kind, stage, array_position(nodes, head)::bigint,\n"
		"    array_position(nodes, source)::bigint, coalesce(array_position(nodes, target), 0)::bigint,\n"
		"    array_position(nodes, instance)::bigint,\n"
		"    ARRAY(SELECT array_position(nodes, unnest(needs))::bigint),\n"
		"    ARRAY(SELECT array_position(nodes, unnest(forbids))::bigint)))\n"
		"    FILTER (WHERE kind <> 'start')\n"
		"FROM (SELECT goal, r.*, array_agg(node) OVER (PARTITION BY goal ORDER BY node, source, needs, forbids\n"
		"        ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING) AS nodes\n"
		"      FROM cone LEFT JOIN ground_rule r ON head = node) members\n"
		"GROUP BY goal");
	script_define(script, "shape",
	              "Cones that differ only in the names of their nodes are searched once.",
	              "SELECT min(goal) AS id, coalesce(start, '{}') AS start, rules\n"
	              "FROM numbered_cone GROUP BY start, rules");
}

/* A subquery for the state and the gates that hold in it. OFFSET 0 has each computed just once. */
static char *
with_gates(const char *state, List *stages)
{
	char *query = psprintf("SELECT %s AS holds", state);

	foreach_int (stage, stages)
		query = psprintf(
			"SELECT holds || ARRAY(SELECT head FROM rule WHERE kind = 'gate' AND stage = %d\n"
			"                      AND " CONDITION_HOLDS ") AS holds\n"
			"FROM (%s OFFSET 0) below",
			stage, query);
	return query;
}

static void
append_cte(StringInfo out, const char *heading, const char *comment, const char *query)
{
	appendStringInfo(out, ",\n  -- %s\n  %s AS MATERIALIZED (\n", comment, heading);
	append_indented(out, query, 4);
	appendStringInfoChar(out, ')');
}

/*
 * Greedy executions. Where rows only help, a move that costs nothing is best taken at once: that of
 * a new instance, which has copies, and one from which the instance can come back. The state then
 * has every place that an instance can get to and back from, and only leaving those is a choice.
 *
 * An instance whose every move is enabled, with all its effects, gains nothing by waiting. So only
 * its choices are followed (a persistent set), and the orders of independent steps are not.
 */
static void
append_greedy_steps(StringInfo out)
{
	append_cte(out, "onward(move, place)", "Where a running instance can get after each of them.",
	           "SELECT head, target FROM available WHERE instance IS NOT NULL\n"
	           "UNION\n"
	           "SELECT move, target FROM onward JOIN enabled ON source = place");
	append_cte(
		out, "free", "The moves that cost nothing: those of new instances, and in cycles.",
		"SELECT * FROM available WHERE instance IS NULL OR (head, source) IN (TABLE onward)");
	append_cte(out, "gain(node)", "What taking all of those adds.",
	           "SELECT target FROM free\n"
	           "UNION\n"
	           "SELECT head FROM rule, now\n"
	           "WHERE kind = 'effect' AND source IN (SELECT head FROM free) AND " CONDITION_HOLDS
	           "\n"
	           "EXCEPT SELECT unnest(c.state)");
	append_cte(out, "choice", "The other moves, once there is nothing to gain.",
	           "SELECT * FROM available\n"
	           "WHERE head NOT IN (SELECT head FROM free) AND NOT EXISTS (TABLE gain)");
	append_cte(out, "waiting(instance)", "Who might do more after another instance has moved.",
	           "SELECT instance FROM rule\n"
	           "WHERE kind = 'move' AND source = ANY (c.state) AND instance IS NOT NULL\n"
	           "  AND (head NOT IN (SELECT head FROM enabled)\n"
	           "       OR head IN (SELECT source FROM rule, now\n"
	           "                   WHERE kind = 'effect' AND NOT (" CONDITION_HOLDS ")))");
	append_cte(
		out, "step(move, target, leaves)",
		"The choices of one instance that need not wait, or else all choices.",
		"SELECT head, target, ARRAY(SELECT source FROM rule WHERE instance = choice.instance)\n"
		"FROM choice\n"
		"WHERE (instance = (SELECT min(instance) FROM choice\n"
		"                   WHERE instance NOT IN (TABLE waiting))) IS NOT FALSE");
}

static void
append_steps(StringInfo out, Stages stages, bool greedy)
{
	appendStringInfoString(
		out,
		"  WITH RECURSIVE\n"
		"  -- The rules of the cone.\n"
		"  rule AS MATERIALIZED (\n"
		"    SELECT * FROM unnest(shape.rules) AS (kind text, stage int, head bigint,\n"
		"      source bigint, target bigint, instance bigint, needs bigint[], forbids bigint[]))");
	append_cte(out, "now", "What holds in this configuration.",
	           with_gates("c.state", stages.gates));
	append_cte(out, "enabled", "The moves whose condition holds.",
	           "SELECT DISTINCT head, source, target, instance FROM rule, now\n"
	           "WHERE kind = 'move' AND " CONDITION_HOLDS);
	if (greedy)
	{
		append_cte(out, "available", "Those that start an instance, or leave a place where it is.",
		           "SELECT * FROM enabled WHERE source IS NULL OR source = ANY (c.state)");
		append_greedy_steps(out);
	}
	else
		append_cte(out, "step(move, target, leaves)", "Those that leave an instance's place.",
		           "SELECT head, target, ARRAY[source] FROM enabled WHERE source = ANY (c.state)");
}

/* The state after each step. Its writes run in order, and each sees the rows of those before. */
static void
append_successors(StringInfo out, Stages stages)
{
	const char *state = "c.state";
	StringInfoData writes;

	initStringInfo(&writes);
	foreach_int (stage, stages.writes)
	{
		int number = foreach_current_index(stage) + 1;

		appendStringInfo(
			&writes, ", LATERAL (\n    SELECT %s || ARRAY(\n      SELECT head FROM rule, ", state);
		if (number == 1)
			appendStringInfoString(&writes, "now");
		else
		{
			appendStringInfoString(&writes, "(\n");
			append_indented(&writes, with_gates(state, stages.gates), 8);
			appendStringInfoString(&writes, " OFFSET 0) meanwhile");
		}
		appendStringInfo(&writes,
		                 "\n      WHERE kind = 'effect' AND stage = %d AND source = step.move\n"
		                 "        AND " CONDITION_HOLDS ")\n    OFFSET 0) write_%d (state)",
		                 stage, number);
		state = psprintf("write_%d.state", number);
	}
	appendStringInfo(out,
	                 "  SELECT ARRAY(SELECT node FROM unnest(%s) node WHERE node <> ALL (leaves)\n"
	                 "               UNION SELECT target ORDER BY 1), false\n"
	                 "  FROM step%s",
	                 state, writes.data);
}

void
define_search(Script *script, Stages stages, bool greedy)
{
	StringInfoData out;

	define_shapes(script);
	initStringInfo(&out);
	appendStringInfoString(
		&out, "SELECT id, start, false FROM shape\n"
			  "UNION\n"
			  "SELECT id, next.* FROM configuration c JOIN shape USING (id), LATERAL (\n");
	append_steps(&out, stages, greedy);
	appendStringInfoString(&out, "\n  SELECT c.state, true FROM rule, now\n"
	                             "  WHERE kind = 'goal' AND " CONDITION_HOLDS "\n"
	                             "  UNION ALL\n");
	if (greedy)
		appendStringInfoString(
			&out, "  SELECT ARRAY(SELECT unnest(c.state) UNION TABLE gain ORDER BY 1), false\n"
				  "  WHERE EXISTS (TABLE gain)\n"
				  "  UNION ALL\n");
	append_successors(&out, stages);
	appendStringInfoString(&out, ") next");
	script_define(script, "configuration(id, state, reached)",
	              greedy ? "The greedy executions of each shape, and whether they reach its goal."
	                     : "The configurations of each shape, and whether they reach its goal.",
	              out.data);
}
