/* Rows held in memory under a name, and the workspace that owns them. */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "utils/resowner.h"

#include "common/compat.h"
#include "sqlgen/rowset.h"

struct Workspace
{
	MemoryContext context;
	ResourceOwner owner;
	QueryEnvironment *names;
	List *rowsets;
};

Workspace *
workspace_begin(void)
{
	Workspace *workspace = palloc0(sizeof(Workspace));

	workspace->context = CurrentMemoryContext;
	workspace->owner = CurrentResourceOwner;
	workspace->names = create_queryEnv();
	return workspace;
}

void
workspace_end(Workspace *workspace)
{
	foreach_ptr (RowSet, rows, workspace->rowsets)
		tuplestore_end(rows->relation->reldata);
	workspace->rowsets = NIL;
}

QueryEnvironment *
workspace_names(const Workspace *workspace)
{
	return workspace->names;
}

/* A tuplestore keeps the memory context and resource owner that it was made under. */
static Tuplestorestate *
new_store(Workspace *workspace)
{
	MemoryContext context = MemoryContextSwitchTo(workspace->context);
	ResourceOwner owner = CurrentResourceOwner;

	CurrentResourceOwner = workspace->owner;

	Tuplestorestate *store = tuplestore_begin_heap(false, false, work_mem);

	CurrentResourceOwner = owner;
	MemoryContextSwitchTo(context);
	return store;
}

RowSet *
rowset_create(Workspace *workspace, const char *stem, TupleDesc desc)
{
	MemoryContext context = MemoryContextSwitchTo(workspace->context);
	RowSet *rows = palloc0(sizeof(RowSet));
	bool taken = get_ENR(workspace->names, stem) != NULL;

	rows->workspace = workspace;
	rows->name = taken ? psprintf("%s_%d", stem, list_length(workspace->rowsets)) : pstrdup(stem);
	rows->desc = CreateTupleDescCopy(desc);
	rows->relation = palloc0(sizeof(EphemeralNamedRelationData));
	rows->relation->md.name = unconstify(char *, rows->name);
	rows->relation->md.tupdesc = rows->desc;
	rows->relation->md.enrtype = ENR_NAMED_TUPLESTORE;
	rows->relation->reldata = new_store(workspace);
	register_ENR(workspace->names, rows->relation);
	workspace->rowsets = lappend(workspace->rowsets, rows);
	MemoryContextSwitchTo(context);
	return rows;
}

void
rowset_add(RowSet *rows, Datum *values, bool *nulls)
{
	tuplestore_putvalues(rows->relation->reldata, rows->desc, values, nulls);
}

/* Every scan leaves a read pointer behind, which only a new store is rid of. */
void
rowset_clear(RowSet *rows)
{
	Tuplestorestate *old = rows->relation->reldata;

	rows->relation->reldata = new_store(rows->workspace);
	tuplestore_end(old);
}

void
rowset_swap(RowSet *a, RowSet *b)
{
	void *store = a->relation->reldata;

	a->relation->reldata = b->relation->reldata;
	b->relation->reldata = store;
}

int64
rowset_count(const RowSet *rows)
{
	return tuplestore_tuple_count(rows->relation->reldata);
}

void
rowset_scan(RowSet *rows, RowSink sink, void *arg)
{
	Tuplestorestate *store = rows->relation->reldata;
	TupleTableSlot *slot = MakeSingleTupleTableSlot(rows->desc, &TTSOpsMinimalTuple);
	int pointer = tuplestore_alloc_read_pointer(store, EXEC_FLAG_REWIND);

	tuplestore_select_read_pointer(store, pointer);
	tuplestore_rescan(store);
	while (tuplestore_gettupleslot(store, true, false, slot))
	{
		CHECK_FOR_INTERRUPTS();
		slot_getallattrs(slot);
		if (!sink(slot, arg))
			break;
		tuplestore_select_read_pointer(store, pointer);
	}
	ExecDropSingleTupleTableSlot(slot);
}
