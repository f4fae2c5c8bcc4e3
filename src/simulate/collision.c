/*
 * Whether a row collides on one key with a live row or an added one. The added rows are hashed, so
 * that a long execution does not compare each with all the others.
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/collision.h"

typedef struct Part
{
	FmgrInfo test;
	FmgrInfo hash; /* fn_oid is invalid if the operator has none */
	Oid collation;
} Part;

typedef struct Bucket
{
	Fingerprint hash;
	struct Entry *latest;
} Bucket;

typedef struct Entry
{
	uint64 serial;
	int position;
	Row key_values;
	Bucket *bucket; /* NULL if the row is exempt */
	struct Entry *earlier;
} Entry;

struct KeyIndex
{
	Overlay *overlay;
	Probe *probe;
	int width;
	Part *parts;
	HTAB *buckets;
	List *entries; /* parallel to the overlay's written rows */
};

KeyIndex *
key_index_make(Overlay *overlay, Key *key)
{
	KeyIndex *index = palloc0(sizeof(KeyIndex));

	index->overlay = overlay;
	index->probe =
		probe_make(overlay->sim, overlay->relid, overlay->with_children, overlay->desc, key, "");
	index->width = list_length(key->expressions);
	index->parts = palloc0(sizeof(Part) * index->width);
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
	return index;
}

static Fingerprint
hash_of(KeyIndex *index, Row key_values)
{
	Fingerprint hash = {0, 0};

	for (int i = 0; i < index->width; i++)
	{
		Part *part = &index->parts[i];

		if (OidIsValid(part->hash.fn_oid) && !key_values.nulls[i])
			hash.low =
				hash_combine64(hash.low, DatumGetUInt32(FunctionCall1Coll(
											 &part->hash, part->collation, key_values.values[i])));
	}
	return hash;
}

static bool
collide(KeyIndex *index, Row a, Row b)
{
	for (int i = 0; i < index->width; i++)
	{
		Part *part = &index->parts[i];

		if (a.nulls[i] != b.nulls[i] ||
		    (!a.nulls[i] && !DatumGetBool(FunctionCall2Coll(&part->test, part->collation,
		                                                    a.values[i], b.values[i]))))
			return false;
	}
	return true;
}

static void
drop_rewound_entries(KeyIndex *index, List *rows)
{
	for (int count = list_length(index->entries); count > 0; count--)
	{
		Entry *last = llast(index->entries);

		if (count <= list_length(rows) &&
		    ((ShownRow *) list_nth(rows, count - 1))->serial == last->serial)
			return;
		if (last->bucket && (last->bucket->latest = last->earlier) == NULL)
			(void) hash_search(index->buckets, &last->bucket->hash, HASH_REMOVE, NULL);
		pfree(last);
		index->entries = list_delete_last(index->entries);
	}
}

static void
enter(KeyIndex *index, ShownRow *shown)
{
	Simulation *sim = index->overlay->sim;
	AddedRow *added = list_nth(sim->rows, shown->position);
	MemoryContext context = MemoryContextSwitchTo(added->context);
	Entry entry = {.serial = shown->serial, .position = shown->position};

	if (probe_key_of(index->probe, shown->row, &entry.key_values))
	{
		Fingerprint hash = hash_of(index, entry.key_values);
		bool found;

		entry.bucket = hash_search(index->buckets, &hash, HASH_ENTER, &found);
		entry.earlier = found ? entry.bucket->latest : NULL;
	}
	MemoryContextSwitchTo(sim->context);
	index->entries = lappend(index->entries, memcpy(palloc(sizeof(Entry)), &entry, sizeof(Entry)));
	if (entry.bucket)
		entry.bucket->latest = llast(index->entries);
	MemoryContextSwitchTo(context);
}

static Entry *
find_added(KeyIndex *index, Row key_values)
{
	List *rows = overlay_written_rows(index->overlay);

	drop_rewound_entries(index, rows);
	while (list_length(index->entries) < list_length(rows))
	{
		CHECK_FOR_INTERRUPTS();
		enter(index, list_nth(rows, list_length(index->entries)));
	}

	Fingerprint hash = hash_of(index, key_values);
	Bucket *bucket = hash_search(index->buckets, &hash, HASH_FIND, NULL);

	for (Entry *entry = bucket ? bucket->latest : NULL; entry; entry = entry->earlier)
		if (collide(index, entry->key_values, key_values))
			return entry;
	return NULL;
}

Collision
key_index_test(KeyIndex *index, Row row, int *position)
{
	Row key_values;

	if (!probe_key_of(index->probe, row, &key_values))
		return COLLISION_EXEMPT;

	Entry *entry = find_added(index, key_values);

	*position = entry ? entry->position : -1;
	return entry || probe_finds(index->probe, key_values) ? COLLISION_FOUND : COLLISION_NONE;
}
