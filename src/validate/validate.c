/* Examining the model for what would make verdicts fail, mislead or take long. */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "catalog/extension.h"
#include "catalog/guards.h"
#include "catalog/table.h"
#include "common/compat.h"
#include "guard/install.h"
#include "model/change_rule.h"
#include "model/faults.h"
#include "model/load.h"
#include "model/summary.h"
#include "validate/capture.h"
#include "validate/validate.h"

/* What is being examined. Each part runs on its own, so that one fault does not hide the next. */
typedef struct Validation
{
	Findings findings;
	Model *model;
	const ProcessRow *process_row;
	const TransitionRow *transition_row;
	const ChangeRow *change_row;
	List *transition_rows;
	Process *process;
	Transition *transition;
} Validation;

static bool
run_part(Validation *validation, void (*part)(void *), const char *process, const char *transition)
{
	CHECK_FOR_INTERRUPTS();

	ErrorData *error = capture_error(part, validation);

	if (error != NULL)
		finding_add_error(&validation->findings, process, transition, error);
	return error == NULL;
}

static void
add_process(void *arg)
{
	Validation *validation = arg;

	model_add_process(validation->model, validation->process_row);
}

static void
add_transition(void *arg)
{
	Validation *validation = arg;

	process_add_transition(validation->process, validation->transition_row);
}

static void
add_change_rule(void *arg)
{
	Validation *validation = arg;

	model_add_change_rule(validation->model, change_rule_load(validation->change_row));
}

static void
load_transition(Validation *validation, const TransitionRow *row)
{
	validation->process = model_find_process(validation->model, row->process);
	validation->transition_row = row;
	if (run_part(validation, add_transition, row->process, row->name))
		return;

	/* Without its rules it still joins its places, which would otherwise seem unreachable. */
	validation->transition_row = &(TransitionRow){.process = row->process,
	                                              .name = row->name,
	                                              .from_place = row->from_place,
	                                              .to_place = row->to_place};
	run_part(validation, add_transition, row->process, row->name);
	validation->transition_row = NULL;
}

static void
load(Validation *validation)
{
	TextMap *broken = textmap_make();

	foreach_ptr (ProcessRow, row, stored_processes())
	{
		validation->process_row = row;
		if (!run_part(validation, add_process, row->name, NULL))
			textmap_put(broken, row->name, row);
	}
	foreach_ptr (TransitionRow, row, validation->transition_rows)
		if (textmap_get(broken, row->process) == NULL)
			load_transition(validation, row);
	foreach_ptr (ChangeRow, row, stored_changes())
	{
		validation->change_row = row;
		run_part(validation, add_change_rule, NULL, row->name);
	}
}

static void
examine_query(Validation *validation, Query *query)
{
	validate_tables_of(&validation->findings, validation->transition, query);
	validate_lookups(&validation->findings, validation->transition, query);
}

static void
examine_transition(void *arg)
{
	Validation *validation = arg;
	Action *action = transition_action(validation->transition);

	if (action->condition != NULL)
		examine_query(validation, action->condition);
	foreach_ptr (Write, write, action->writes)
		for (const Write *part = write; part != NULL && part->source != NULL;
		     part = part->on_conflict)
			examine_query(validation, part->source);
	foreach_ptr (Write, outline, outlines_with_cascades(validation->transition->outlines))
		validate_target(&validation->findings, validation->transition, outline);
}

static void
examine_process(void *arg)
{
	Validation *validation = arg;

	if (start_time_is_local(validation->process) && validation->process->time_zone == NULL)
		finding_add(
			&validation->findings, validation->process->name, NULL, SEVERITY_WARNING,
			extension_is_version_1_0()
				? "the start time is read in the time zone of the session that checks; run ALTER EXTENSION mdbp UPDATE, then set mdbp_process.time_zone"
				: "the start time is read in the time zone of the session that checks; set mdbp_process.time_zone");
	validate_instances_table(&validation->findings, validation->process);
	validate_instance_indexes(&validation->findings, validation->process);
}

static void
examine_labels(void *arg)
{
	Validation *validation = arg;

	require_known_labels(validation->process, validation->transition_rows);
}

static void
examine_instances(void *arg)
{
	Validation *validation = arg;

	validate_instances(&validation->findings, validation->process->net);
}

static void
examine_net(Validation *validation, const Net *net)
{
	validate_reachability(&validation->findings, net);
	validation->process = linitial(net->processes);
	run_part(validation, examine_instances, validation->process->name, NULL);
	foreach_ptr (Process, process, net->processes)
	{
		validation->process = process;
		run_part(validation, examine_labels, process->name, NULL);
		run_part(validation, examine_process, process->name, NULL);
	}
	foreach_ptr (Transition, transition, net->transitions)
	{
		validation->transition = transition;
		run_part(validation, examine_transition, transition->process->name, transition->name);
	}
}

static void
examine_guards(void *arg)
{
	StringInfoData names;

	initStringInfo(&names);
	foreach_oid (table, model_tables())
		if (!table_is_guarded(table))
			appendStringInfo(&names, "%s%s", names.len > 0 ? ", " : "", relation_label(table));
	if (names.len > 0)
		finding_add(
			&((Validation *) arg)->findings, NULL, NULL, SEVERITY_NOTICE,
			psprintf(
				"unguarded, so only assumed to follow the model: %s; mdbp_guard('error') enforces it",
				names.data));
}

List *
validate_model(void)
{
	Model *model = palloc0(sizeof(Model));
	Validation validation = {.findings = {.model = model, .said = textmap_make()},
	                         .model = model,
	                         .transition_rows = stored_transitions()};
	List *ordered = NIL;

	load(&validation);
	foreach_ptr (Net, net, model->nets)
		examine_net(&validation, net);
	foreach_ptr (Transition, rule, model->change_rules)
	{
		validation.transition = rule;
		run_part(&validation, examine_transition, NULL, rule->name);
	}

	/* This fails only for a fault that has been reported above. */
	if (!extension_is_version_1_0())
		capture_error(examine_guards, &validation);
	if (model->nets == NIL && model->change_rules == NIL && validation.findings.all == NIL)
		finding_add(
			&validation.findings, NULL, NULL, SEVERITY_WARNING,
			"the model is empty: it has no process and no change rule, as after restoring a dump made with --schema-only");
	for (Severity severity = SEVERITY_ERROR; severity <= SEVERITY_NOTICE; severity++)
		foreach_ptr (Finding, finding, validation.findings.all)
			if (finding->severity == severity)
				ordered = lappend(ordered, finding);
	return ordered;
}
