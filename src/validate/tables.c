/* Validation of the tables that the model uses: their keys, triggers and recorded changes. */
#include "postgres.h"

#include "access/relation.h"
#include "catalog/pg_class.h"
#include "catalog/pg_inherits.h"
#include "fmgr.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "catalog/parse.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "effects/dependencies.h"
#include "effects/triggers.h"
#include "model/store.h"
#include "model/summary.h"
#include "validate/validate.h"

/* A counter of the statistics system, which everyone may read, plus this transaction's part. */
static int64
recorded_changes(Oid relid, Oid reported, Oid pending)
{
	int64 count = 0;

	foreach_oid (table, find_all_inheritors(relid, NoLock, NULL))
		count += DatumGetInt64(OidFunctionCall1(reported, ObjectIdGetDatum(table))) +
		         DatumGetInt64(OidFunctionCall1(pending, ObjectIdGetDatum(table)));
	return count;
}

static bool
has_updates(Oid relid)
{
	return recorded_changes(relid, F_PG_STAT_GET_TUPLES_UPDATED,
	                        F_PG_STAT_GET_XACT_TUPLES_UPDATED) > 0;
}

static bool
has_deletes(Oid relid)
{
	return recorded_changes(relid, F_PG_STAT_GET_TUPLES_DELETED,
	                        F_PG_STAT_GET_XACT_TUPLES_DELETED) > 0;
}

static bool
model_runs(Model *model, CmdType command, Oid relid)
{
	foreach_ptr (Write, outline, model_outlines(model))
		if (outline->command == command && tables_share_rows(outline->target, relid))
			return true;
	return false;
}

/* Every step updates its instance, which may be made of the rows of several tables. */
static bool
holds_instances(const Model *model, Oid relid)
{
	foreach_ptr (Net, net, model->nets)
	{
		if (tables_share_rows(net->relid, relid))
			return true;
		if (get_rel_relkind(net->relid) != RELKIND_VIEW)
			continue;

		foreach_ptr (TableRead, read, view_dependencies(net->relid, NIL)->reads)
			if (tables_share_rows(read->relid, relid))
				return true;
	}
	return false;
}

static void
check_statistics(Findings *findings, const Process *process, const char *transition, Oid relid)
{
	if (!findings_first_look(findings, process, "statistics", relid))
		return;

	bool may_update =
		model_runs(findings->model, CMD_UPDATE, relid) || holds_instances(findings->model, relid);

	/* The statistics count a row that moves to another partition as deleted. */
	bool may_delete = model_runs(findings->model, CMD_DELETE, relid) ||
	                  (may_update && (get_rel_relkind(relid) == RELKIND_PARTITIONED_TABLE ||
	                                  get_rel_relispartition(relid)));
	bool updates = !may_update && has_updates(relid);
	bool deletes = !may_delete && has_deletes(relid);

	if (updates || deletes)
		finding_add(findings, finding_process(process), transition, SEVERITY_WARNING,
		            psprintf("the statistics of table %s show %s, which the model assumes never "
		                     "happen; mdbp_guard can catch them",
		                     relation_label(relid),
		                     !deletes  ? "updates"
		                     : updates ? "updates and deletes"
		                               : "deletes"));
}

static void
check_side_effects(Findings *findings, const Process *process, const char *transition,
                   const Write *outline)
{
	Bitmapset *columns = NULL;

	foreach_int (column, outline->columns)
		columns = bms_add_member(columns, column);

	SideEffects effects = outline->command == CMD_UPDATE
	                          ? side_effects_of_setting(outline->target, columns)
	                          : side_effects_of(outline->target, outline->command);

	if (effects.reach != REACHES_NOTHING)
		finding_add(findings, finding_process(process), transition, SEVERITY_WARNING,
		            psprintf("%s may %s, which the model does not describe", effects.culprit,
		                     effects.reach == REACHES_OWN_ROW ? "alter or refuse rows"
		                                                      : "change any table"));
}

void
validate_instances_table(Findings *findings, const Process *process)
{
	check_statistics(findings, process, NULL, process->net->relid);
	check_side_effects(findings, process, NULL, move_outline(process->net));
	if (!process->closed)
		check_side_effects(findings, process, NULL,
		                   &(Write){.command = CMD_INSERT, .target = process->net->relid});
}

void
validate_target(Findings *findings, const Transition *transition, const Write *outline)
{
	const Process *process = transition->process;
	Oid target = outline->target;
	const char *kind =
		psprintf("%s %s", command_name(outline->command), nodeToString(outline->columns));

	if (!findings_first_look(findings, process, kind, target))
		return;
	if (outline->command == CMD_INSERT && !net_is_change_rule(process->net) &&
	    table_describe(target)->keys == NIL)
		finding_add(findings, finding_process(process), transition->name, SEVERITY_WARNING,
		            psprintf("written table %s has no unique key, so nothing stops the duplicate "
		                     "rows that the model assumes are skipped",
		                     relation_label(target)));
	check_side_effects(findings, process, transition->name, outline);
	check_statistics(findings, process, transition->name, target);
}

static void
warn_of_rule(Findings *findings, const Transition *transition, const char *deed)
{
	finding_add(
		findings, finding_process(transition->process), transition->name, SEVERITY_WARNING,
		psprintf("%s \"%s\" %s",
	             net_is_change_rule(transition->process->net) ? "change rule" : "transition",
	             transition->name, deed));
}

void
validate_tables_of(Findings *findings, const Transition *transition, Query *query)
{
	Dependencies *uses = dependencies_of((Node *) query, NIL);

	foreach_ptr (TableRead, read, uses->reads)
		check_statistics(findings, transition->process, transition->name, read->relid);

	/* The rule's own text and views were checked as it loaded; these come from further down. */
	if (uses->blind_spot != NULL)
		warn_of_rule(findings, transition,
		             psprintf("uses %s, which may read any table", uses->blind_spot));
	if (uses->volatile_call != NULL)
		warn_of_rule(findings, transition, psprintf("depends on volatile %s", uses->volatile_call));
	if (uses->reads_clock)
		warn_of_rule(findings, transition, "reads the clock through a function or policy");
}
