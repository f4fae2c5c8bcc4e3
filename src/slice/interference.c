/* Whether one net's instances show through the view of another. */
#include "postgres.h"

#include "optimizer/optimizer.h"

#include "catalog/table.h"
#include "common/compat.h"
#include "slice/write_set.h"

static Oid
home_table(const WriteSet *write_set)
{
	return lineage_relid(write_set->lineage, write_set->home);
}

/* Without a known home, any table of the view may be it. */
static bool
may_be_home(const WriteSet *write_set, Oid relid)
{
	foreach_oid (table, write_set->home ? list_make1_oid(home_table(write_set)) : write_set->tables)
		if (tables_share_rows(table, relid))
			return true;
	return false;
}

static bool
is_lasting(const ColumnLineage *filter, const WriteSet *own, const WriteSet *other)
{
	foreach_node (Var, var, filter->sources)
		if (write_set_changes_column(other, lineage_relid(own->lineage, var->varno), var->varattno))
			return false;
	return filter->expression != NULL && !write_set_changes(own, filter);
}

/* The lineage with only the filters that no step of either net makes true or false. */
static Lineage *
lasting_part(const WriteSet *own, const WriteSet *other)
{
	Lineage *lineage = palloc0(sizeof(Lineage));

	lineage->tables = own->lineage->tables;
	foreach_ptr (ColumnLineage, filter, own->lineage->filters)
		if (is_lasting(filter, own, other))
			lineage->filters = lappend(lineage->filters, filter);
	return lineage;
}

/* For each varno of b: that of a which is the same row if their homes are, or else an unused one.
 */
static int *
match_rows(const Lineage *a, int a_home, const Lineage *b, int b_home)
{
	int *varnos = palloc((list_length(b->tables) + 1) * sizeof(int));
	List *known = lineage_lookups(a, a_home);

	for (int varno = 1; varno <= list_length(b->tables); varno++)
		varnos[varno] = varno == b_home ? a_home : list_length(a->tables) + varno;
	foreach_ptr (Lookup, lookup, lineage_lookups(b, b_home))
		foreach_ptr (Lookup, twin, known)
			if (twin->from->varno == varnos[lookup->from->varno] &&
			    twin->from->varattno == lookup->from->varattno &&
			    twin->key->varattno == lookup->key->varattno &&
			    lineage_relid(a, twin->key->varno) == lineage_relid(b, lookup->key->varno))
				varnos[lookup->key->varno] = twin->key->varno;
	return varnos;
}

/* The filters in the planner's normal form, renumbered unless varnos is NULL. */
static List *
clauses_of(const Lineage *lineage, const int *varnos)
{
	List *clauses = NIL;

	foreach_ptr (ColumnLineage, filter, lineage->filters)
		clauses = lappend(clauses, copyObject(filter->expression));
	foreach_node (Var, var, varnos ? pull_var_clause((Node *) clauses, 0) : NIL)
		var->varno = varnos[var->varno];
	return (List *) eval_const_expressions(NULL, (Node *) clauses);
}

static bool
never_share_a_row(const WriteSet *a, const WriteSet *b)
{
	if (a->home == 0 || b->home == 0 || home_table(a) != home_table(b))
		return false;

	Lineage *first = lasting_part(a, b);
	Lineage *second = lasting_part(b, a);
	List *clauses = clauses_of(first, NULL);
	List *others = clauses_of(second, match_rows(first, a->home, second, b->home));

	return predicate_refuted_by(clauses, others, true) ||
	       predicate_refuted_by(others, clauses, true);
}

/* Whether the view only looks up rows here that a foreign key says exist, and so no new one. */
static bool
is_referenced(const WriteSet *view, const RangeTblEntry *rte)
{
	foreach_ptr (Lookup, lookup, view->lookups)
	{
		if (list_nth(view->lineage->tables, lookup->key->varno - 1) != rte)
			continue;
		foreach_ptr (
			ForeignKey, key,
			table_describe(lineage_relid(view->lineage, lookup->from->varno))->foreign_keys)
			if (key->is_validated && key->referenced == rte->relid &&
			    equal(key->columns, list_make1_int(lookup->from->varattno)) &&
			    equal(key->referenced_columns, list_make1_int(lookup->key->varattno)))
				return true;
	}
	return false;
}

static bool
scan_is_disturbed(const WriteSet *mover, const WriteSet *view, const NamedColumns *scan)
{
	if (!may_be_home(mover, scan->rte->relid))
		return false;
	foreach_member (column, scan->columns)
		if (write_set_changes_column(mover, scan->rte->relid, (AttrNumber) column))
			return true;
	return mover->home == 0 || (net_is_open(mover->net) && !is_referenced(view, scan->rte));
}

static bool
shows_through(const WriteSet *mover, const WriteSet *view, bool homes_differ)
{
	foreach_ptr (TableRead, read, view->dependencies->reads)
		if (read->through != NULL && may_be_home(mover, read->relid))
			return true;
	foreach_ptr (NamedColumns, scan, named_columns(view->definition))
		if (!(homes_differ && scan->rte == list_nth(view->lineage->tables, view->home - 1)) &&
		    scan_is_disturbed(mover, view, scan))
			return true;
	return false;
}

bool
write_set_interferes(const WriteSet *mover, const WriteSet *view)
{
	bool apart = never_share_a_row(mover, view);

	/* Where the place is kept elsewhere, all that is known is whose place it is. */
	if (mover->home != 0 && !mover->at_home && may_be_home(view, home_table(mover)))
		return !apart;
	return shows_through(mover, view, apart);
}

bool
write_set_interferes_with_itself(const WriteSet *view)
{
	return bms_is_member(view->home, view->lineage->limited) ||
	       (view->lineage->has_windows && net_is_open(view->net)) ||
	       (view->at_home && shows_through(view, view, true));
}
