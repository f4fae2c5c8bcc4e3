/*
 * Learning that something which the guard has cached may have changed. One counter serves for all:
 * such changes are rare, and the cache is quickly built again.
 */
#include "postgres.h"

#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/syscache.h"

#include "guard/eval/watch.h"

static uint64 generation = 1;
static HTAB *watched;

static void
on_relation_change(Datum arg pg_attribute_unused(), Oid relid)
{
	bool found = !OidIsValid(relid);

	if (!found)
		hash_search(watched, &relid, HASH_REMOVE, &found);
	generation += found;
}

static void
on_catalog_change(Datum arg pg_attribute_unused(), int cache pg_attribute_unused(),
                  uint32 hash pg_attribute_unused())
{
	generation++;
}

static void
start_watching(void)
{
	static const int caches[] = {PROCOID, OPEROID, NAMESPACEOID, AUTHOID, AUTHMEMROLEMEM, ENUMOID};

	watched = hash_create("mdbp watched relations", 64,
	                      &(HASHCTL){.keysize = sizeof(Oid), .entrysize = sizeof(Oid)},
	                      HASH_ELEM | HASH_BLOBS);
	CacheRegisterRelcacheCallback(on_relation_change, (Datum) 0);
	for (size_t i = 0; i < lengthof(caches); i++)
		CacheRegisterSyscacheCallback(caches[i], on_catalog_change, (Datum) 0);
}

uint64
watch_generation(void)
{
	return generation;
}

void
watch_relation(Oid relid)
{
	if (watched == NULL)
		start_watching();
	hash_search(watched, &relid, HASH_ENTER, NULL);
}
