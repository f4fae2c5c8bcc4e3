/* What the model may do to each table, known without analysing any condition or write. */
#ifndef MDBP_MODEL_SUMMARY_H
#define MDBP_MODEL_SUMMARY_H

#include "catalog/table.h"
#include "model/model.h"

typedef struct TableChanges
{
	bool inserted;
	bool deleted;
	Bitmapset *updated; /* attribute numbers, with those that triggers and generation then set */
} TableChanges;

/* The outlines, followed by those of the cascades that their DELETEs set off, at any depth. */
extern List *outlines_with_cascades(List *outlines);

/* The outlines of all writes, change rules and cascades; not of the starts and moves of instances.
 */
extern List *model_outlines(Model *model);

/* What one outline does to a scan of the relation, which may be a relative of its target. */
extern TableChanges outline_changes(const Write *outline, Oid relid, bool with_children);

/* The same for the whole model, with the starts and moves of the instances that the scan shows. */
extern TableChanges model_changes(Model *model, Oid relid, bool with_children);

/* The outline of the UPDATE by which an instance moves. */
extern Write *move_outline(const Net *net);
extern Write *cascade_outline(const Cascade *cascade);

extern bool outlines_are_equal(const Write *a, const Write *b);

static inline bool
changes_lose_rows(TableChanges changes)
{
	return changes.deleted || changes.updated != NULL;
}

static inline bool
changes_anything(TableChanges changes)
{
	return changes.inserted || changes_lose_rows(changes);
}

#endif
