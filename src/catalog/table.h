/*
 * What PostgreSQL's catalogs say about a table that is written to. In every expression here a Var
 * with varno 1 is a column of the row, by this table's attribute numbers.
 */
#ifndef MDBP_CATALOG_TABLE_H
#define MDBP_CATALOG_TABLE_H

#include "access/tupdesc.h"
#include "nodes/primnodes.h"

/*
 * A unique index or exclusion constraint, a partition's own ones included. Two rows collide if
 * both satisfy the predicate and every operator holds between their expressions.
 */
typedef struct Key
{
	List *expressions;
	List *operators;  /* OIDs */
	List *collations; /* OIDs */
	Expr *predicate;  /* or NULL */
	bool nulls_collide;
	bool is_exclusion;
	bool is_primary;
} Key;

typedef struct ForeignKey
{
	List *columns; /* attribute numbers */
	Oid referenced;
	List *referenced_columns;
	bool is_validated; /* so that the present rows meet it */
} ForeignKey;

typedef enum DefaultKind
{
	DEFAULT_FIXED,     /* the same value for every row, NULL included */
	DEFAULT_GENERATED, /* computed from the row's other columns */
	DEFAULT_SEQUENCE,  /* serial or identity */
	DEFAULT_CLOCK,     /* exactly now(), CURRENT_DATE or the like, perhaps cast */
	DEFAULT_UNKNOWN    /* anything else that may vary, such as gen_random_uuid() or current_user */
} DefaultKind;

typedef struct Default
{
	DefaultKind kind;
	Expr *expression; /* of the column's type; never NULL */
	Oid sequence;     /* for DEFAULT_SEQUENCE */
} Default;

typedef struct Table
{
	Oid relid;
	TupleDesc desc;
	bool partitioned;  /* its keys span its children; those of an inheritance parent do not */
	Default *defaults; /* by attribute number - 1 */
	List *keys;
	List *checks; /* NOT NULL, CHECK (NOT VALID too), partition bound: false fails an INSERT */
	List *foreign_keys;
} Table;

/* Needs no privilege on the table. Takes AccessShareLock. */
extern Table *table_describe(Oid relid);

/*
 * The attribute numbers that identify a row in a scan of the table and its children: its primary
 * key, or else a unique key without NULLs. NIL if there is none.
 */
extern List *table_row_key(const Table *table);

/* These columns, and the generated ones that are computed from them. */
extern Bitmapset *table_with_generated(const Table *table, const Bitmapset *columns);

/* A foreign key that passes a DELETE on to the rows that refer to the deleted one. */
typedef struct Cascade
{
	Oid table; /* that has the key */
	ForeignKey key;
	List *nulled; /* the attribute numbers that SET NULL sets; NIL for CASCADE */
} Cascade;

/* Those that refer to this relation itself. Needs no privilege. */
extern List *table_cascades(Oid relid);

/* The OIDs of the tables with a foreign key to this one, whatever it does on a DELETE. */
extern List *table_referencing_tables(Oid relid);

/* How rows inserted into one relation appear to a scan of another. */
typedef struct Visibility
{
	AttrNumber *source; /* by the scanned relation's attribute number - 1; 0 for a dropped column */
	Expr *filter;       /* on the inserted row: only those for which it is true; or NULL */
} Visibility;

/* NULL if the scan (of ONLY the relation, unless with_children) never shows such rows. */
extern Visibility *table_visibility(Oid scanned, bool with_children, Oid target);

/* Whether a row of one table can also be a row of the other, by inheritance or partitioning. */
extern bool tables_share_rows(Oid a, Oid b);

/* The schema-qualified, quoted name, for SQL. */
extern char *relation_sql_name(Oid relid);

/* The name as a person would write it under the current search_path, for messages. */
extern char *relation_label(Oid relid);

/* A copy of the relation's descriptor, with its NOT NULL flags. Takes AccessShareLock. */
extern TupleDesc relation_columns(Oid relid);

#endif
