/* Which rows of which tables a view shows. */
#ifndef MDBP_CATALOG_LINEAGE_H
#define MDBP_CATALOG_LINEAGE_H

#include "nodes/parsenodes.h"

/* In every expression here, a Var's varno is a position in Lineage.tables, counted from 1. */
typedef struct ColumnLineage
{
	Node *expression; /* or NULL if it is not an immutable function of those tables' rows */
	List *sources;    /* the Vars that it is computed from, as far as they can be traced */
} ColumnLineage;

typedef struct Lineage
{
	List *tables;  /* RangeTblEntry: each result row is made from a row of every one */
	List *filters; /* ColumnLineage: tests that those rows pass */
	List *columns; /* ColumnLineage, by attribute number - 1 */
	bool has_windows;
	Bitmapset *limited; /* the tables whose rows compete for a LIMIT or OFFSET */
} Lineage;

/* The query has its views expanded. What is not understood is left out. */
extern Lineage *lineage_of(Query *query);

/* A filter by which a row of one table determines the row of another. */
typedef struct Lookup
{
	ColumnLineage *filter;
	Var *from;
	Var *key; /* unique in its table */
} Lookup;

/* The lookups that start at a table, and those that continue them; one for each table reached. */
extern List *lineage_lookups(const Lineage *lineage, int start);

typedef struct NamedColumns
{
	RangeTblEntry *rte;
	Bitmapset *columns; /* attribute numbers; 0 for the whole row or a system column */
} NamedColumns;

/* One for each mention of a relation in the query, at any depth. */
extern List *named_columns(Query *query);

static inline Oid
lineage_relid(const Lineage *lineage, int varno)
{
	return list_nth_node(RangeTblEntry, lineage->tables, varno - 1)->relid;
}

#endif
