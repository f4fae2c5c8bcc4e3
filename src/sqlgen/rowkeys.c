/* Numbering rows by their stored bytes. */
#include "postgres.h"

#include "common/hashfn.h"
#include "fmgr.h"
#include "lib/stringinfo.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "common/attempt.h"
#include "common/compat.h"
#include "sqlgen/rowkeys.h"

#define BLOCK_BYTES 65536

/* Preceded by its own length. */
typedef const char *Bytes;

typedef struct RowKey
{
	Bytes key;
	uint32 hash;
	int number;
	char status;
} RowKey;

static inline int
length_of(Bytes bytes)
{
	int length;

	memcpy(&length, bytes, sizeof(length));
	return length;
}

#define SH_PREFIX entries
#define SH_ELEMENT_TYPE RowKey
#define SH_KEY_TYPE Bytes
#define SH_KEY key
#define SH_HASH_KEY(table, bytes)                                                                  \
	((void) (table), hash_bytes((const unsigned char *) (bytes), length_of(bytes)))
#define SH_EQUAL(table, a, b) (length_of(a) == length_of(b) && memcmp(a, b, length_of(a)) == 0)
#define SH_STORE_HASH
#define SH_GET_HASH(table, entry) ((entry)->hash)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

struct RowKeys
{
	MemoryContext context;
	entries_hash *entries;
	StringInfoData scratch;
	char *block; /* keys are packed end to end, with no header each */
	int block_left;
};

RowKeys *
rowkeys_create(void)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp row keys", ALLOCSET_START_SMALL_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(context);
	RowKeys *keys = palloc0(sizeof(RowKeys));

	keys->context = context;
	keys->entries = entries_create(context, 16, NULL);
	initStringInfo(&keys->scratch);
	MemoryContextSwitchTo(outer);
	return keys;
}

void
rowkeys_destroy(RowKeys *keys)
{
	MemoryContextDelete(keys->context);
}

static void
append_value(StringInfo out, Datum value, Form_pg_attribute column)
{
	if (column->attbyval)
	{
		int64 aligned = 0;

		store_att_byval(&aligned, value, column->attlen);
		appendBinaryStringInfo(out, (char *) &aligned, column->attlen);
	}
	else if (column->attlen != -1)
		appendBinaryStringInfo(out, DatumGetPointer(value),
		                       (int) datumGetSize(value, false, column->attlen));
	else
	{
		struct varlena *plain = PG_DETOAST_DATUM_PACKED(value);
		int length = (int) VARSIZE_ANY_EXHDR(plain);

		appendBinaryStringInfo(out, (char *) &length, sizeof(length));
		appendBinaryStringInfo(out, VARDATA_ANY(plain), length);
		if ((Pointer) plain != DatumGetPointer(value))
			pfree(plain);
	}
}

static Bytes
keep(RowKeys *keys, const StringInfoData *key)
{
	if (key->len > keys->block_left)
	{
		keys->block_left = Max(key->len, Min(BLOCK_BYTES, 32 * (int) keys->entries->size));
		check_memory_budget(keys->block_left);
		keys->block = MemoryContextAlloc(keys->context, keys->block_left);
	}

	char *kept = memcpy(keys->block, key->data, key->len);

	keys->block += key->len;
	keys->block_left -= key->len;
	return kept;
}

static int *
lookup(RowKeys *keys, TupleTableSlot *row, int first, int count, const Bitmapset *ignored)
{
	StringInfo key = &keys->scratch;
	bool found;

	key->len = sizeof(int);
	for (int i = first; i < first + count; i++)
	{
		char state = ignored != NULL && bms_is_member(i, ignored) ? 'i'
		             : row->tts_isnull[i]                         ? 'n'
		                                                          : 'v';

		appendStringInfoCharMacro(key, state);
		if (state == 'v')
			append_value(key, row->tts_values[i], TupleDescAttr(row->tts_tupleDescriptor, i));
	}
	memcpy(key->data, &key->len, sizeof(int));

	RowKey *entry = entries_insert(keys->entries, key->data, &found);

	if (!found)
	{
		entry->key = keep(keys, key);
		entry->number = 0;
	}
	return &entry->number;
}

int *
rowkeys_lookup(RowKeys *keys, TupleTableSlot *row, int first, int count)
{
	return lookup(keys, row, first, count, NULL);
}

int *
rowkeys_lookup_except(RowKeys *keys, TupleTableSlot *row, int count, const Bitmapset *ignored)
{
	return lookup(keys, row, 0, count, ignored);
}
