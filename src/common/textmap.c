/* A hash table from C strings of any length to pointers. */
#include "postgres.h"

#include "common/hashfn.h"

#include "common/textmap.h"

typedef struct TextMapEntry
{
	const char *key;
	void *value;
	uint32 hash;
	char status;
} TextMapEntry;

#define SH_PREFIX textmap
#define SH_ELEMENT_TYPE TextMapEntry
#define SH_KEY_TYPE const char *
#define SH_KEY key
#define SH_HASH_KEY(table, key) hash_bytes((const unsigned char *) (key), strlen(key))
#define SH_EQUAL(table, a, b) (strcmp(a, b) == 0)
#define SH_STORE_HASH
#define SH_GET_HASH(table, entry) ((entry)->hash)
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
#include "lib/simplehash.h"
#pragma GCC diagnostic pop

TextMap *
textmap_make(void)
{
	return textmap_create(CurrentMemoryContext, 16, NULL);
}

void *
textmap_get(TextMap *map, const char *key)
{
	TextMapEntry *entry = textmap_lookup(map, key);

	return entry ? entry->value : NULL;
}

void
textmap_put(TextMap *map, const char *key, void *value)
{
	bool found;

	textmap_insert(map, key, &found)->value = value;
}
