/*
 * The shape of a changed row: what record mode keeps of it. It is a list of facts, written as one
 * line each. Changes of one shape are counted together.
 */
#ifndef MDBP_DRAFT_SHAPE_H
#define MDBP_DRAFT_SHAPE_H

#include "access/attnum.h"
#include "lib/stringinfo.h"
#include "nodes/pg_list.h"

typedef enum FactKind
{
	FACT_CHANGED = 'c', /* an UPDATE changed the column; zero stands for any columns */
	FACT_OLD = 'o',     /* a status before the change */
	FACT_NEW = 'n',     /* a status that the change brings */
	FACT_TIME = 't'     /* a date or time that it brings; the value is the session's zone */
} FactKind;

/* Any other value is "=" and its text. */
#define VALUE_NULL "null"
#define VALUE_NOT_NULL "set"
#define VALUE_NO_PARENT "none"

typedef struct Fact
{
	FactKind kind;
	Oid constraint; /* for a column of the row that a foreign key points to */
	AttrNumber column;
	const char *value;
} Fact;

/* NULL for a text that is too long or odd to be a status. Nothing is then known of the column. */
extern char *status_value(const char *text);

extern void shape_append(StringInfo shape, const Fact *fact);

/* A list of Fact. Lines that are none are left out. */
extern List *shape_facts(const char *shape);

/* A shape that says less: only the changed columns, and then not even those. */
extern char *shape_without_values(const char *shape);
extern char *shape_of_anything(void);

#endif
