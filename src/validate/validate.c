/* Examining the model for what would make verdicts fail, mislead or take long. */
#include "postgres.h"

#include "miscadmin.h"

#include "common/compat.h"
#include "model/load.h"
#include "validate/capture.h"
#include "validate/validate.h"

/* What is being examined. Each part runs on its own, so that one fault does not hide the next. */
typedef struct Validation
{
	Findings findings;
	Model model;
	const ProcessRow *process_row;
	const TransitionRow *transition_row;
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

	model_add_process(&validation->model, validation->process_row);
}

static void
add_transition(void *arg)
{
	Validation *validation = arg;

	process_add_transition(validation->process, validation->transition_row);
}

static void
load_transition(Validation *validation, const TransitionRow *row)
{
	validation->process = model_find_process(&validation->model, row->process);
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
	foreach_ptr (TransitionRow, row, stored_transitions())
		if (textmap_get(broken, row->process) == NULL)
			load_transition(validation, row);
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
	{
		examine_query(validation, write->source);
		validate_target(&validation->findings, validation->transition, write->target);
	}
}

static void
examine_process(void *arg)
{
	Validation *validation = arg;

	validate_instances_table(&validation->findings, validation->process);
	validate_instance_indexes(&validation->findings, validation->process);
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
		run_part(validation, examine_process, process->name, NULL);
	}
	foreach_ptr (Transition, transition, net->transitions)
	{
		validation->transition = transition;
		run_part(validation, examine_transition, transition->process->name, transition->name);
	}
}

List *
validate_model(void)
{
	Validation validation = {.findings.said = textmap_make()};
	List *ordered = NIL;

	load(&validation);
	foreach_ptr (Net, net, validation.model.nets)
		examine_net(&validation, net);
	for (Severity severity = SEVERITY_ERROR; severity <= SEVERITY_NOTICE; severity++)
		foreach_ptr (Finding, finding, validation.findings.all)
			if (finding->severity == severity)
				ordered = lappend(ordered, finding);
	return ordered;
}
