/* Writing SQL: what a whole stratum needs of the code for single rules, which is in emit.c. */
#ifndef MDBP_SQLGEN_EMITTER_H
#define MDBP_SQLGEN_EMITTER_H

#include "lib/stringinfo.h"

#include "datalog/rule.h"

typedef struct Emitter
{
	StringInfoData out;
	List *atoms; /* in scope, innermost first */
	List *aliases;
	int alias_count;
	int depth;
	const Atom *delta;
	const char *delta_name;
} Emitter;

#define emit(emitter, ...) appendStringInfo(&(emitter)->out, __VA_ARGS__)

/* Settings are neutral between these two. The first returns the level that the second takes. */
extern int emitter_begin(Emitter *emitter);
extern char *emitter_finish(Emitter *emitter, int level);

/* With a predicate, the terms are cast to the types of its columns. */
extern void emit_select(Emitter *emitter, const Rule *rule, List *terms, const Predicate *predicate,
                        bool distinct);
extern void emit_union(Emitter *emitter, const Predicate *predicate, List *rules,
                       const char *operator);

extern const char *predicate_relation_name(const Predicate *predicate);

/* Whether its rows can be hashed; if exactly, without merging rows that are only equal. */
extern bool predicate_can_deduplicate(const Predicate *predicate, bool exactly);

#endif
