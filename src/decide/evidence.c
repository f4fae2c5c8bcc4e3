/* Evaluating rules about the end of an execution on the rows that a simulation has changed. */
#include "postgres.h"

#include "catalog/table.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "decide/check.h"
#include "delta/states.h"
#include "delta/tombstones.h"
#include "encode/envelope/envelope.h"
#include "encode/envelope/producer.h"
#include "sqlgen/emit.h"
#include "sqlgen/evaluate.h"

/* A plan serves until so many times more rows have changed than it was made for. */
#define REPLAN_FACTOR 8

/* Several copies of a wide join take longer to plan than the groups that they are about to run. */
#define MAX_EVIDENCE_ATOMS 24

/* The net change of a table, as if each row had changed in one step: see delta/tombstones.h. */
typedef struct NetChange
{
	const Scanned *table;
	TupleDesc desc;
	Predicate *added;
	Predicate *tombstones; /* NULL unless it loses rows */
	Predicate *present;    /* all its rows */
} NetChange;

/* A rule over the net changes. */
typedef struct SimulatedRule
{
	Rule *rule;
	Query *query; /* once analysed */

	/* Its last plan, which may take far longer to make than to run. */
	Statement *statement;
	const Simulation *planned_for; /* a new one means that the plan's locks may be gone */
	int64 planned_rows;
} SimulatedRule;

struct Evidence
{
	Check *check;
	List *rules;
	List *changes;   /* NetChange */
	List *simulated; /* SimulatedRule, once needed */

	/* Of the evaluation in hand. Without a sink, one row is enough. */
	RowSink sink;
	void *arg;
	bool holds;
	int64 changed_rows;
};

List *
affordable_evidence(List *rules)
{
	List *narrow = NIL;

	foreach_ptr (Rule, rule, rules)
		if (list_length(rule_all_atoms(rule)) <= MAX_EVIDENCE_ATOMS)
			narrow = lappend(narrow, rule);
	return narrow;
}

Evidence *
evidence_create(Check *check, List *rules)
{
	Evidence *evidence = palloc0(sizeof(Evidence));

	evidence->check = check;
	evidence->rules = rules;
	return evidence;
}

static Predicate *
row_set_for(const Evidence *evidence, const Scanned *scanned, List *key)
{
	Bitmapset *read = NULL;

	foreach_ptr (Rule, rule, evidence->rules)
		read = bms_join(read, columns_read(rule, scanned->predicate, NULL));
	foreach_int (column, key)
		read = bms_add_member(read, column);

	Predicate *rows = predicate_like_table("added", scanned->predicate, read);

	rows->rows = rowset_for(evidence->check->workspace, rows);
	return rows;
}

/* Without a key, a write cannot tell identical rows apart, and changes them all. */
static List *
identifying_columns(const Scanned *table)
{
	List *columns = NIL;

	for (int column = 1; table->predicate->key == NIL && column <= table->width; column++)
		if (table->predicate->columns[column - 1].name != NULL)
			columns = lappend_int(columns, column);
	return table->predicate->key ? table->predicate->key : columns;
}

/* Leaves out of the view's first rule, which has today's rows, those with a tombstone. */
static void
hide_lost_rows(const NetChange *change)
{
	Rule *today = linitial(change->present->rules);
	Atom *tombstone = atom_make(change->tombstones, VERSION_NOW);
	List *same = NIL;

	foreach_int (column, identifying_columns(change->table))
		same = lappend(same,
		               formula_identical(list_make1(term_variable(linitial(today->atoms), column)),
		                                 list_make1(term_variable(tombstone, column))));
	today->where = formula_not(formula_exists(list_make1(tombstone), formula_all(same)));
}

static NetChange *
net_change_of(Evidence *evidence, const Scanned *table)
{
	foreach_ptr (NetChange, known, evidence->changes)
		if (known->table == table)
			return known;

	NetChange *change = palloc0(sizeof(NetChange));

	change->table = table;
	change->desc = table_describe(table->predicate->relid)->desc;
	change->added = row_set_for(evidence, table, NIL);
	change->present = predicate_with_today(table, change->added);
	if (scanned_loses_rows(table))
	{
		change->tombstones = row_set_for(evidence, table->tombstones, identifying_columns(table));
		hide_lost_rows(change);
	}
	evidence->changes = lappend(evidence->changes, change);
	return change;
}

static List *
simulated_atoms(Evidence *evidence, List *atoms)
{
	List *result = NIL;

	foreach_ptr (Atom, atom, atoms)
	{
		const Scanned *scanned =
			atom_changes(atom)
				? changing_relation(evidence->check->encoder->translator, atom->predicate)
				: NULL;
		NetChange *change =
			scanned ? net_change_of(evidence, scanned->table ? scanned->table : scanned) : NULL;

		result = lappend(result, change == NULL ? atom
		                                        : atom_retarget(atom,
		                                                        scanned->table ? change->tombstones
		                                                        : atom->version == VERSION_ADDED
		                                                            ? change->added
		                                                            : change->present,
		                                                        VERSION_NOW));
	}
	return result;
}

static Formula *
simulated_quantifier(Formula *formula, bool positive pg_attribute_unused(), void *evidence)
{
	return formula->atoms
	           ? formula_exists(simulated_atoms(evidence, formula->atoms), linitial(formula->parts))
	           : formula;
}

/* A view with a filter in it cannot use the table's indexes, so each of its rules is tried alone.
 */
static List *
with_views_unfolded(const Evidence *evidence, Rule *rule, int position)
{
	if (position == list_length(rule->atoms))
		return list_make1(rule);

	Atom *atom = list_nth(rule->atoms, position);
	List *rules = NIL;

	foreach_ptr (NetChange, change, evidence->changes)
		foreach_ptr (
			Rule, part,
			change->tombstones && change->present == atom->predicate ? change->present->rules : NIL)
		{
			Rule *copy = rule_copy(part, NIL);
			Rule *unfolded =
				rule_substitute(rule, list_make1(binding_make(atom, copy->head, NULL)));

			unfolded->atoms = list_copy(rule->atoms);
			lfirst(list_nth_cell(unfolded->atoms, position)) = linitial(copy->atoms);
			unfolded->where = formula_and(unfolded->where, copy->where);
			rules = list_concat(rules, with_views_unfolded(evidence, unfolded, position + 1));
		}
	return rules ? rules : with_views_unfolded(evidence, rule, position + 1);
}

static void
rewrite_rules(Evidence *evidence)
{
	List *all = NIL;

	foreach_ptr (Rule, rule, evidence->rules)
	{
		Rule *whole = rule_make(rule->head, simulated_atoms(evidence, rule->atoms),
		                        formula_rewrite(rule->where, true, simulated_quantifier, evidence));

		foreach_ptr (Rule, part, with_views_unfolded(evidence, whole, 0))
		{
			SimulatedRule *simulated = palloc0(sizeof(SimulatedRule));

			simulated->rule = part;
			all = lappend(all, simulated);
		}
	}
	evidence->simulated = all;
}

static void
add_log_entry(Predicate *rows, const Scanned *table, const Row *subject, const Row *before,
              const Row *after, bool is_update)
{
	Datum *values = palloc0(sizeof(Datum) * (rows->arity + 1));
	bool *nulls = palloc0(sizeof(bool) * (rows->arity + 1));
	int flag = is_update_column(table);
	int count = 0;

	for (int column = 1; column <= rows->arity; column++)
	{
		const Row *row = column <= table->width ? subject : column < flag ? before : after;
		int i = column > flag ? column - flag - 1 : (column - 1) % table->width;

		if (rows->columns[column - 1].name == NULL)
			continue;
		values[count] = column == flag ? BoolGetDatum(is_update) : row->values[i];
		nulls[count++] = column != flag && row->nulls[i];
	}
	rowset_add(rows->rows, values, nulls);
	pfree(values);
	pfree(nulls);
}

static void
add_row_change(const Row *today, const Row *present, void *arg)
{
	const NetChange *change = arg;
	const Scanned *table = change->table;
	Bitmapset *unread = bms_difference(table->may.updated, table->varying);
	Bitmapset *differences =
		today && present ? bms_difference(row_differences(change->desc, *today, *present), unread)
						 : NULL;

	if (today != NULL && present != NULL &&
	    (change->tombstones == NULL || bms_is_empty(differences)))
		return;

	/* A row that differs where no update can change it was deleted, and its key inserted again. */
	bool is_update = today != NULL && present != NULL && bms_is_subset(differences, table->varying);

	if (present != NULL)
		add_log_entry(change->added, table, present, is_update ? today : present, present,
		              is_update);
	if (today != NULL && change->tombstones != NULL)
		add_log_entry(change->tombstones, table, today, today, is_update ? present : today,
		              is_update);
}

/* Returns the number of versions and tombstones. */
static int64
copy_net_change(Simulation *sim, NetChange *change)
{
	rowset_clear(change->added->rows);
	if (change->tombstones != NULL)
		rowset_clear(change->tombstones->rows);
	simulation_changed_rows(sim, change->table->predicate->relid, change->table->with_children,
	                        add_row_change, change);
	return rowset_count(change->added->rows) +
	       (change->tombstones ? rowset_count(change->tombstones->rows) : 0);
}

/* Most rules are about a kind of change that the execution has not made. */
static bool
may_hold(const Rule *rule)
{
	foreach_ptr (Atom, atom, rule->atoms)
		if (atom->predicate->rows != NULL && rowset_count(atom->predicate->rows) == 0)
			return false;
	return true;
}

static Statement *
statement_of(const Evidence *evidence, SimulatedRule *simulated)
{
	Workspace *workspace = evidence->check->workspace;
	bool is_search = simulated->rule->head == NIL;

	if (simulated->query == NULL)
		simulated->query =
			analyze_generated(workspace, psprintf("%s%s", output_rule_sql(simulated->rule),
		                                          is_search ? " LIMIT 1" : ""));
	if (simulated->planned_for == evidence->check->sim &&
	    evidence->changed_rows <= REPLAN_FACTOR * simulated->planned_rows)
		return simulated->statement;
	simulated->statement = is_search ? statement_plan_search(workspace, simulated->query)
	                                 : statement_plan(workspace, simulated->query, true);
	simulated->planned_for = evidence->check->sim;
	simulated->planned_rows = evidence->changed_rows;
	return simulated->statement;
}

static void
examine_rule(Evidence *evidence, SimulatedRule *simulated)
{
	if (evidence->sink != NULL)
		statement_run(statement_of(evidence, simulated), NULL, evidence->sink, evidence->arg);
	else
		evidence->holds = statement_has_rows(statement_of(evidence, simulated), NULL);
}

static void
examine(void *arg)
{
	Evidence *evidence = arg;

	if (evidence->simulated == NIL)
		rewrite_rules(evidence);
	evidence->changed_rows = 0;
	foreach_ptr (NetChange, change, evidence->changes)
		evidence->changed_rows += copy_net_change(evidence->check->sim, change);
	foreach_ptr (SimulatedRule, simulated, evidence->simulated)
		if (!evidence->holds && may_hold(simulated->rule))
			examine_rule(evidence, simulated);
}

void
evidence_rows(Evidence *evidence, RowSink sink, void *arg)
{
	evidence->sink = sink;
	evidence->arg = arg;
	evidence->holds = false;

	Doubt *doubt = evidence->rules ? attempt(examine, evidence) : NULL;

	if (doubt == NULL)
		return;

	/* Not knowing is not the same as no: whoever asked must not go on to conclude "never". */
	evidence->check->judge_failed = doubt;
	foreach_ptr (SimulatedRule, simulated, evidence->simulated)
		simulated->planned_for = NULL;
}

bool
evidence_holds(Simulation *sim pg_attribute_unused(), void *evidence)
{
	evidence_rows(evidence, NULL, NULL);
	return ((Evidence *) evidence)->holds;
}
