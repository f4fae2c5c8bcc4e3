/* Generalizing the shapes that were seen on one table into a few patterns, each a future rule. */
#ifndef MDBP_DRAFT_PATTERN_H
#define MDBP_DRAFT_PATTERN_H

#include "nodes/bitmapset.h"

#include "draft/observations.h"
#include "draft/shape.h"

/* How far a fact about a table's changes is believed to say when they may happen. */
typedef enum Relevance
{
	IRRELEVANT,
	PLAUSIBLE, /* only the column's name suggests it */
	RELEVANT
} Relevance;

/* What is known of one status or time in all the changes of a pattern. */
typedef struct Feature
{
	FactKind kind;
	Oid constraint;
	AttrNumber column;
	List *values;   /* String, sorted; see shape.h */
	int64 lateness; /* of a FACT_TIME; see observations.h */
	Relevance relevance;
} Feature;

typedef struct ChangePattern
{
	CmdType command;
	Bitmapset *columns; /* of an UPDATE; zero stands for any */
	List *features;
	int64 count;
} ChangePattern;

typedef Relevance (*FactFilter)(Oid relid, const Fact *fact, void *context);

/* Each of the table's observations fits one of the result, which is ordered by command and count.
 */
extern List *patterns_of(Oid relid, List *observations, FactFilter relevance_of, void *context);

extern const Feature *pattern_feature(const ChangePattern *pattern, FactKind kind, Oid constraint,
                                      AttrNumber column);

extern bool feature_has(const Feature *feature, const char *value);

#endif
