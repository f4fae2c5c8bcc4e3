/* Rows as jsonb objects. */
#ifndef MDBP_API_JSON_H
#define MDBP_API_JSON_H

#include "access/tupdesc.h"
#include "nodes/bitmapset.h"

/* As to_jsonb gives it, without the columns at the skipped positions (from 0). */
extern Datum row_as_jsonb(TupleDesc desc, const Datum *values, const bool *nulls,
                          const Bitmapset *skipped);

/* The fields of an object that is being made. Starts out zeroed. */
typedef struct JsonFields
{
	List *names;
	List *values; /* Const */
} JsonFields;

extern void json_fields_add(JsonFields *fields, const char *name, Oid type, Datum value);
extern Datum json_fields_object(const JsonFields *fields);

/* A copy in which a repeated column name has a number added, as in count and count_2. */
extern TupleDesc with_unique_names(TupleDesc desc);

#endif
