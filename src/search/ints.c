/* Containers of integers. */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "common/attempt.h"
#include "search/ints.h"

/* Low enough that sums of a few counts, and literals, still fit an int. */
#define MAX_INTS (1 << 28)

#define ST_SORT sort_ascending
#define ST_ELEMENT_TYPE int
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static int *
allocate(int count)
{
	check_memory_budget(sizeof(int) * (Size) count);
	return MemoryContextAllocHuge(CurrentMemoryContext, sizeof(int) * (Size) count);
}

Ints
ints_make(int capacity)
{
	capacity = Max(capacity, 16);
	return (Ints){allocate(capacity), 0, capacity};
}

void
ints_reserve(Ints *ints, int more)
{
	if (more <= ints->capacity - ints->count)
		return;
	if (more > MAX_INTS - ints->count)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
		        errmsg("too many instances and rows to search"), errhint("Narrow the query."));
	check_memory_budget(sizeof(int) * (Size) Max(ints->capacity, more));
	ints->capacity = pg_nextpower2_32(ints->count + more);
	ints->items = repalloc_huge(ints->items, sizeof(int) * (Size) ints->capacity);
}

void
ints_append(Ints *ints, const int *items, int count)
{
	ints_reserve(ints, count);
	for (int i = 0; i < count; i++)
		ints->items[ints->count++] = items[i];
}

void
ints_sort(int *items, int count)
{
	if (count > 1)
		sort_ascending(items, count);
}

int *
ints_none(int count)
{
	return memset(allocate(count), 0xFF, sizeof(int) * (Size) count);
}

Chains
chains_make(int nkeys, int nrecords)
{
	int *both = ints_none(nkeys + nrecords);

	return (Chains){both, both + nkeys};
}

Chains
chains_index(int nkeys, const int *keys, Size stride, int nrecords)
{
	Chains chains = chains_make(nkeys, nrecords);

	for (int i = nrecords - 1; i >= 0; i--)
	{
		CHECK_FOR_INTERRUPTS();
		chains_prepend(&chains, keys[i * (stride / sizeof(int))], i);
	}
	return chains;
}

Interner
interner_make(int expected)
{
	Interner interner = {ints_make(expected), ints_make(expected + 1), ints_make(expected), NULL,
	                     pg_nextpower2_32(Max(2 * expected, 16))};

	interner.slots = ints_none(interner.nslots);
	ints_push(&interner.starts, 0);
	return interner;
}

static int
hash_sequence(const int *items, int count)
{
	uint64 hash = count;

	for (int i = 0; i < count; i++)
	{
		hash = (hash + (uint32) items[i]) * UINT64CONST(0x9E3779B97F4A7C15);
		hash ^= hash >> 32;
	}
	return hash & PG_INT32_MAX;
}

static void
double_slots(Interner *interner)
{
	check_memory_budget(sizeof(int) * (Size) interner->nslots);
	interner->nslots *= 2;
	interner->slots = repalloc_huge(interner->slots, sizeof(int) * (Size) interner->nslots);
	memset(interner->slots, 0xFF, sizeof(int) * (Size) interner->nslots);
	for (int id = 0; id < interner_count(interner); id++)
	{
		int slot = interner->hashes.items[id] & (interner->nslots - 1);

		CHECK_FOR_INTERRUPTS();
		while (interner->slots[slot] != NONE)
			slot = (slot + 1) & (interner->nslots - 1);
		interner->slots[slot] = id;
	}
}

int
interner_add(Interner *interner, const int *items, int count)
{
	if (2 * interner_count(interner) >= interner->nslots)
		double_slots(interner);

	const int *starts = interner->starts.items;
	int hash = hash_sequence(items, count);
	int slot = hash & (interner->nslots - 1);

	for (int id; (id = interner->slots[slot]) != NONE; slot = (slot + 1) & (interner->nslots - 1))
		if (interner->hashes.items[id] == hash && starts[id + 1] - starts[id] == count &&
		    memcmp(&interner->data.items[starts[id]], items, sizeof(int) * count) == 0)
			return id;
	ints_append(&interner->data, items, count);
	ints_push(&interner->starts, interner->data.count);
	ints_push(&interner->hashes, hash);
	return interner->slots[slot] = interner_count(interner) - 1;
}
