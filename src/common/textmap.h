/* A hash table from C strings of any length to pointers. */
#ifndef MDBP_COMMON_TEXTMAP_H
#define MDBP_COMMON_TEXTMAP_H

typedef struct textmap_hash TextMap;

/* In the current memory context. */
extern TextMap *textmap_make(void);

/* NULL if the key is absent. */
extern void *textmap_get(TextMap *map, const char *key);

/* Keeps the key itself, not a copy. */
extern void textmap_put(TextMap *map, const char *key, void *value);

#endif
