/* A derivation, as a pattern for copies of its new instances with other inputs. */
#include "postgres.h"

#include "common/compat.h"
#include "simulate/inputs.h"
#include "simulate/instance.h"
#include "simulate/report.h"
#include "witness/pattern.h"

/* A new instance of a derivation. */
typedef struct Template
{
	Instance *original;
	Const **inputs;
	Parameter **parameters; /* by attribute number - 1 */
	Instance *copy;
} Template;

static bool
template_has_parameter(Template *template, Parameter *parameter)
{
	for (int i = 0; i < template->original->net->desc->natts; i++)
		if (template->parameters[i] == parameter)
			return true;
	return false;
}

static Parameter *
parameter_for(Pattern *pattern, Template *template, AttrNumber column)
{
	Const *given = template->inputs[column - 1];

	foreach_ptr (Parameter, known, pattern->parameters)
		if (!given->constisnull && equal(known->given, given) &&
		    !template_has_parameter(template, known))
			return known;

	Parameter *parameter = palloc0(sizeof(Parameter));

	parameter->type = column_base_type(template->original->net->desc, column);
	parameter->given = given;
	pattern->parameters = lappend(pattern->parameters, parameter);
	return parameter;
}

static Template *
template_of(Pattern *pattern, Instance *instance)
{
	foreach_ptr (Template, known, pattern->templates)
		if (known->original == instance)
			return known;

	Template *template = palloc0(sizeof(Template));

	template->original = instance;

	template->parameters = palloc0(sizeof(Parameter *) * instance->net->desc->natts);
	pattern->templates = lappend(pattern->templates, template);
	return template;
}

/* The inputs that can show in the report: those that it reads, and those that a write does. */
static Bitmapset *
telling_inputs(Simulation *sim, Net *net)
{
	Table *table = simulated_net(sim, net)->target->table;
	int first = net_is_change_rule(net) ? new_row_parameter(net, 0) : 0;
	Bitmapset *inputs = NULL;

	foreach_ptr (Transition, transition, first == 0 ? sim->transitions : NIL)
		if (transition->process->net == net && transition->targets != NIL)
			inputs = bms_add_members(inputs, transition_action(transition)->inputs);
	foreach_ptr (Source, source, report_reading(sim)->sources)
	{
		Mapping *mapping = mapping_of(source->overlay->scan, table);

		for (int n = 1; mapping->insertions == SIGHT_EXACT && n <= table->desc->natts; n++)
			if (scan_use(source->usage, mapping_column(mapping, n)) != USE_NONE)
				inputs = bms_add_member(inputs, first + n);
	}
	return bms_del_member(inputs, net->place_column);
}

/* Changes before the last one prepare for it, and once will do for all its copies. */
static bool
is_copied(const Pattern *pattern, const Landmark *landmark)
{
	return net_is_change_rule(landmark->instance->net) ? landmark == llast(pattern->landmarks)
	                                                   : landmark->instance->starter != NULL;
}

Pattern *
pattern_make(Simulation *sim, List *landmarks)
{
	Pattern *pattern = palloc0(sizeof(Pattern));

	pattern->landmarks = landmarks;
	foreach_ptr (Landmark, landmark, landmarks)
	{
		if (!is_copied(pattern, landmark))
			continue;

		Net *net = landmark->instance->net;
		Template *template = template_of(pattern, landmark->instance);
		if (template->inputs == NULL)
			template->inputs = inputs_like(sim, landmark->instance, landmark->open_inputs);

		Bitmapset *open = bms_int_members(
			bms_union(landmark->open_inputs, landmark->instance->filled), telling_inputs(sim, net));

		foreach_member (column, open)
			if (template->inputs[column - 1] && !template->parameters[column - 1])
				template->parameters[column - 1] = parameter_for(pattern, template, column);
	}
	return pattern;
}

List *
pattern_copy_landmarks(Simulation *sim, Pattern *pattern, bool on_other_rows)
{
	List *landmarks = NIL;

	foreach_ptr (Template, template, pattern->templates)
	{
		int width = template->original->net->desc->natts;
		Const **inputs = palloc(sizeof(Const *) * width);

		for (int i = 0; i < width; i++)
			inputs[i] = template->parameters[i] && template->parameters[i]->setting
			                ? template->parameters[i]->setting
			                : template->inputs[i];
		if (on_other_rows && net_is_change_rule(template->original->net))
			memset(inputs, 0, sizeof(Const *) * new_row_parameter(template->original->net, 0));
		template->copy = simulation_new_instance(sim, template->original->starter, inputs);
		pfree(inputs);
		if (template->copy == NULL)
			return NIL;
	}
	foreach_ptr (Landmark, landmark, pattern->landmarks)
	{
		Landmark *copy = memcpy(palloc(sizeof(Landmark)), landmark, sizeof(Landmark));

		if (is_copied(pattern, landmark))
			copy->instance = template_of(pattern, landmark->instance)->copy;
		landmarks = lappend(landmarks, copy);
	}
	return landmarks;
}
