/* Generalizing the shapes that were seen on one table into a few patterns, each a future rule. */
#ifndef MDBP_DRAFT_PATTERN_H
#define MDBP_DRAFT_PATTERN_H

#include "nodes/bitmapset.h"

#include "draft/observations.h"
#include "draft/shape.h"

/* What is known of one status or time in all the changes of a pattern. */
typedef struct Feature
{
	FactKind kind;
	Oid constraint;
	AttrNumber column;
	List *values;   /* String, sorted; see shape.h */
	int64 lateness; /* of a FACT_TIME; see observations.h */
} Feature;

typedef struct Pattern
{
	CmdType command;
	Bitmapset *columns; /* of an UPDATE; zero stands for any */
	List *features;
	int64 count;
} Pattern;

/* Whether a fact about the table's changes is worth a condition. */
typedef bool (*FactFilter)(Oid relid, const Fact *fact, void *context);

/* Each of the table's observations fits one of the result, which is ordered by command and count.
 */
extern List *patterns_of(Oid relid, List *observations, FactFilter is_relevant, void *context);

extern const Feature *pattern_feature(const Pattern *pattern, FactKind kind, Oid constraint,
                                      AttrNumber column);

extern bool feature_has(const Feature *feature, const char *value);

#endif
