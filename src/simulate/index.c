/*
 * Finding the rows of the present state that have a given value on some key. The live ones come
 * from a probe. The changed ones are hashed, so that a long execution does not compare each with
 * all the others.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/index.h"
#include "simulate/log.h"
#include "simulate/probe.h"

typedef struct KeyPart
{
	FmgrInfo test;
	FmgrInfo hash; /* fn_oid is invalid if the operator has none */
	Oid collation;
} KeyPart;

typedef struct Bucket
{
	Fingerprint hash;
	struct IndexEntry *latest;
} Bucket;

/* Says that some version of the row had the bucket's hash. */
typedef struct IndexEntry
{
	ChangedRow *row;
	int edit_number;
	Bucket *bucket;
	struct IndexEntry *earlier;
} IndexEntry;

struct RowIndex
{
	Overlay *overlay;
	List *columns; /* if it is from row_index_on */
	bool is_on_columns;
	Probe *probe;
	int width;
	KeyPart *parts;
	HTAB *buckets;
	List *entries;
	int edits_seen;
};

RowIndex *
row_index_make(Overlay *overlay, Key *key)
{
	MemoryContext context = MemoryContextSwitchTo(overlay->sim->context);
	RowIndex *index = palloc0(sizeof(RowIndex));

	index->overlay = overlay;
	index->probe = probe_make(overlay->scan, key);
	index->width = list_length(key->expressions);
	index->parts = palloc0(sizeof(KeyPart) * index->width);
	index->buckets = fingerprint_table(sizeof(Bucket));
	for (int i = 0; i < index->width; i++)
	{
		Oid test = list_nth_oid(key->operators, i);
		Oid hash;

		index->parts[i].collation = list_nth_oid(key->collations, i);
		fmgr_info(get_opcode(test), &index->parts[i].test);
		if (op_hashjoinable(test, exprType(list_nth(key->expressions, i))) &&
		    get_op_hash_functions(test, &hash, NULL))
			fmgr_info(hash, &index->parts[i].hash);
	}
	overlay->indexes = lappend(overlay->indexes, index);
	MemoryContextSwitchTo(context);
	return index;
}

RowIndex *
row_index_on(Overlay *overlay, List *columns)
{
	foreach_ptr (RowIndex, known, overlay->indexes)
		if (known->is_on_columns && equal(known->columns, columns))
			return known;

	MemoryContext context = MemoryContextSwitchTo(overlay->sim->context);
	RowIndex *index = row_index_make(overlay, equality_key(overlay->desc, columns));

	index->is_on_columns = true;
	index->columns = list_copy(columns);
	MemoryContextSwitchTo(context);
	return index;
}

static Fingerprint
hash_of(RowIndex *index, Row key_values)
{
	Fingerprint hash = {0, 0};

	for (int i = 0; i < index->width; i++)
	{
		KeyPart *part = &index->parts[i];

		if (OidIsValid(part->hash.fn_oid) && !key_values.nulls[i])
			hash.low =
				hash_combine64(hash.low, DatumGetUInt32(FunctionCall1Coll(
											 &part->hash, part->collation, key_values.values[i])));
	}
	return hash;
}

static bool
matches(RowIndex *index, const RowVersion *version, Row wanted)
{
	Row own;

	if (version == NULL || !probe_key_of(index->probe, version->row, &own))
		return false;
	for (int i = 0; i < index->width; i++)
	{
		KeyPart *part = &index->parts[i];

		if (own.nulls[i] != wanted.nulls[i] ||
		    (!own.nulls[i] && !DatumGetBool(FunctionCall2Coll(&part->test, part->collation,
		                                                      own.values[i], wanted.values[i]))))
			return false;
	}
	return true;
}

/* An update that leaves the key alone needs no entry, unless the row was live until then. */
static void
enter(RowIndex *index, const Edit *edit)
{
	Row key_values;

	if (edit->after == NULL || !probe_key_of(index->probe, edit->after->row, &key_values) ||
	    (!edit->is_first && matches(index, edit->before, key_values)))
		return;

	Simulation *sim = index->overlay->sim;
	Fingerprint hash = hash_of(index, key_values);
	IndexEntry *entry =
		MemoryContextAlloc(log_entry(sim, edit->position)->context, sizeof(IndexEntry));
	MemoryContext context = MemoryContextSwitchTo(sim->context);
	bool found;
	Bucket *bucket = hash_search(index->buckets, &hash, HASH_ENTER, &found);

	*entry = (IndexEntry){edit->row, index->edits_seen, bucket, found ? bucket->latest : NULL};
	bucket->latest = entry;
	index->entries = lappend(index->entries, entry);
	MemoryContextSwitchTo(context);
}

void
row_index_rewind(RowIndex *index)
{
	index->edits_seen = Min(index->edits_seen, list_length(index->overlay->edits));
	while (index->entries &&
	       ((IndexEntry *) llast(index->entries))->edit_number >= index->edits_seen)
	{
		IndexEntry *last = llast(index->entries);

		if ((last->bucket->latest = last->earlier) == NULL)
			(void) hash_search(index->buckets, &last->bucket->hash, HASH_REMOVE, NULL);
		index->entries = list_delete_last(index->entries);
	}
}

static List *
find_changed(RowIndex *index, Row key_values, int limit)
{
	List *edits = overlay_edits(index->overlay);
	List *found = NIL;

	for (; index->edits_seen < list_length(edits); index->edits_seen++)
	{
		CHECK_FOR_INTERRUPTS();
		enter(index, list_nth(edits, index->edits_seen));
	}

	Fingerprint hash = hash_of(index, key_values);
	Bucket *bucket = hash_search(index->buckets, &hash, HASH_FIND, NULL);
	uint64 search = ++index->overlay->sim->last_serial;

	for (IndexEntry *entry = bucket ? bucket->latest : NULL; entry && list_length(found) < limit;
	     entry = entry->earlier)
	{
		if (entry->row->last_search != search && matches(index, entry->row->present, key_values))
			found = lappend(found, unconstify(RowVersion *, entry->row->present));
		entry->row->last_search = search;
	}
	return found;
}

/* Asks for more live rows only if replaced ones took up the limit. */
static List *
find_live(RowIndex *index, Row key_values, int limit)
{
	for (int64 asked = limit;; asked = Min(4 * asked, ALL_ROWS))
	{
		List *rows = probe_rows(index->probe, key_values, (int) asked);
		List *found = NIL;

		foreach_ptr (RowVersion, live, rows)
			if (list_length(found) < limit && !overlay_replaces(index->overlay, live->row))
				found = lappend(found, live);
		if (list_length(found) == limit || list_length(rows) < asked)
			return found;
	}
}

bool
row_index_covers(RowIndex *index, Row row)
{
	Row key_values;

	return probe_key_of(index->probe, row, &key_values);
}

List *
row_index_find(RowIndex *index, Row row, int limit)
{
	Row key_values = {NULL, NULL};

	if (row.values != NULL && !probe_key_of(index->probe, row, &key_values))
		return NIL;

	List *found = find_changed(index, key_values, limit);

	return list_length(found) == limit
	           ? found
	           : list_concat(found, find_live(index, key_values, limit - list_length(found)));
}

List *
row_index_all(RowIndex *index, int limit)
{
	Assert(index->width == 0);
	return row_index_find(index, (Row){NULL, NULL}, limit);
}
