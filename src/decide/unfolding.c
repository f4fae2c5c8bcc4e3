/* Going through the derivations of some goals, the cheapest first, within mdbp.max_witnesses. */
#include "postgres.h"

#include "common/settings.h"
#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/rungs/rungs.h"

#define RULES_PER_WITNESS 24

/* Each by itself: choosing values for one is cheap, and the first often succeeds. */
static bool
use_rule(Check *check, Rule *rule, RuleUser use, void *arg)
{
	Predicate *output = predicate_over_terms("instable", rule->head);
	Evaluation evaluation = {.workspace = check->workspace, .may_stop_early = true};

	predicate_add_rule(output, rule);
	program_prepare(&(Program){list_make1(output)}, &(Preparation){.precision = PRECISION_SAMPLE});
	foreach_ptr (Rule, prepared, output->rules)
		if (use(prepared, &evaluation, arg))
			return true;
	return false;
}

/*
 * A derivation of a few more steps is sooner tried than one that has to search large tables.
 * Looking there for a row whose parent is missing reads them all, mostly in vain, so that comes
 * last.
 */
static int
cost_of(const Rule *rule, int steps)
{
	foreach_ptr (Formula, conjunct, formula_conjuncts(rule->where))
	{
		Absence absence;
		Atom *child =
			absence_of(conjunct, &absence) ? term_owner(absence.value, rule->atoms) : NULL;

		if (child != NULL && child->predicate->is_large)
			return steps + MAX_UNFOLDED_STEPS;
	}
	return steps + rule_large_table_count(rule);
}

void
unfold_goals(Check *check, List *goals, int fewest_steps, int most_steps, RuleUser use, void *arg)
{
	int budget = (int) Min((int64) mdbp_max_witnesses * RULES_PER_WITNESS, PG_INT16_MAX);
	List *by_steps = NIL; /* lists of rules, those with the most steps first */
	int waiting = 0;

	for (int cost = fewest_steps; waiting > 0 || (cost <= most_steps && budget > 0); cost++)
	{
		if (cost <= most_steps && budget > 0)
		{
			Envelope *envelope = envelope_create(check->encoder, goals, DEPTH_FULL);
			Predicate *output = linitial(unfolded_program(envelope, cost, &budget)->outputs);

			by_steps = lcons(output->rules, by_steps);
			waiting += list_length(output->rules);
		}
		foreach_ptr (List, rules, by_steps)
			foreach_ptr (Rule, rule, rules)
			{
				int steps = fewest_steps + list_length(by_steps) - 1 - foreach_current_index(rules);

				if (cost_of(rule, steps) != cost)
					continue;
				if (use_rule(check, rule, use, arg))
					return;
				waiting--;
			}
	}
}
