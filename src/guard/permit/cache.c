/* Each backend's guards, kept until the model or a table that they depend on changes. */
#include "postgres.h"

#include "access/xact.h"
#include "utils/hsearch.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/rel.h"
#include "utils/snapmgr.h"

#include "catalog/extension.h"
#include "common/compat.h"
#include "guard/eval/footprint.h"
#include "guard/eval/watch.h"
#include "guard/permit/cache.h"
#include "model/store.h"

typedef struct CacheKey
{
	Oid relid;
	int mode;
	int is_complete;
} CacheKey;

typedef struct CacheEntry
{
	CacheKey key;
	Guard *guard;
	uint64 generation;
	uint64 transaction;
	CommandId command;
	bool is_watched; /* false in version 1.0, whose catalog tables announce no change */
} CacheEntry;

static HTAB *cache;
static uint64 transaction_count;

static void
count_transaction(XactEvent event pg_attribute_unused(), void *arg pg_attribute_unused())
{
	transaction_count++;
}

/* What was missing when a damaged guard was built cannot be watched, so it is looked for again. */
static bool
is_current(const CacheEntry *entry)
{
	bool same_transaction = entry->transaction == transaction_count;

	if (entry->guard == NULL || entry->generation != watch_generation())
		return false;
	if (!entry->is_watched)
		return same_transaction && entry->command == GetCurrentCommandId(false);
	return same_transaction || !entry->guard->is_damaged;
}

/* An old snapshot would put into the cache a model whose change has already been announced. */
static void
load(void *arg)
{
	static const char *const catalog[] = {"mdbp_process", "mdbp_transition", "mdbp_change"};

	for (size_t i = 0; i < lengthof(catalog); i++)
		watch_relation(get_relname_relid(catalog[i], catalog_schema()));
	PushCopiedSnapshot(GetLatestSnapshot());
	guard_load_permits(arg);
	PopActiveSnapshot();
}

/* Until it is whole, the guard belongs to the caller's memory context, which an error frees. */
static Guard *
guard_build(Relation table, GuardMode mode, bool is_complete)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mdbp guard", ALLOCSET_DEFAULT_SIZES);
	MemoryContext outer = MemoryContextSwitchTo(context);
	Guard *guard = palloc(sizeof(Guard));

	watch_relation(RelationGetRelid(table));
	*guard =
		(Guard){.context = context,
	            .relid = RelationGetRelid(table),
	            .family = family_root(RelationGetRelid(table)),
	            .desc = CreateTupleDescCopyConstr(RelationGetDescr(table)),
	            .mode = mode,
	            .is_complete = is_complete,
	            .sandbox = {.user = table->rd_rel->relowner, .never_waits = mode == GUARD_RECORD}};

	ErrorData *error = sandbox_run(&guard->sandbox, load, guard);

	if (error != NULL && mode != GUARD_RECORD)
		ReThrowError(error);
	guard->is_damaged |= error != NULL;
	MemoryContextSwitchTo(outer);
	MemoryContextSetParent(context, CacheMemoryContext);
	return guard;
}

/* The transaction's log of changes may still point to a complete guard. */
static void
retire(CacheEntry *entry)
{
	if (entry->guard != NULL && entry->guard->is_complete)
		MemoryContextSetParent(entry->guard->context, TopTransactionContext);
	else if (entry->guard != NULL)
		MemoryContextDelete(entry->guard->context);
	hash_search(cache, &entry->key, HASH_REMOVE, NULL);
}

/* This also frees the guards of tables that have been dropped. */
static void
retire_outdated(void)
{
	HASH_SEQ_STATUS scan;
	CacheEntry *entry;

	hash_seq_init(&scan, cache);
	while ((entry = hash_seq_search(&scan)) != NULL)
		if (!is_current(entry))
			retire(entry);
}

Guard *
guard_of(Relation table, GuardMode mode, bool is_complete)
{
	CacheKey key = {RelationGetRelid(table), mode, is_complete};

	if (cache == NULL)
	{
		cache =
			hash_create("mdbp guards", 64,
		                &(HASHCTL){.keysize = sizeof(CacheKey), .entrysize = sizeof(CacheEntry)},
		                HASH_ELEM | HASH_BLOBS);
		RegisterXactCallback(count_transaction, NULL);
	}

	CacheEntry *entry = hash_search(cache, &key, HASH_FIND, NULL);

	if (entry != NULL && is_current(entry))
		return entry->guard;
	retire_outdated();

	CacheEntry fresh = {.key = key,
	                    .generation = watch_generation(),
	                    .transaction = transaction_count,
	                    .command = GetCurrentCommandId(false),
	                    .is_watched = !extension_is_version_1_0()};

	fresh.guard = guard_build(table, mode, is_complete);
	*(CacheEntry *) hash_search(cache, &key, HASH_ENTER, NULL) = fresh;
	return fresh.guard;
}
