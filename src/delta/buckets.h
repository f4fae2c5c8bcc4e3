/* Tests on a group's key, in a form that an index on its rows can serve. */
#ifndef MDBP_DELTA_BUCKETS_H
#define MDBP_DELTA_BUCKETS_H

#include "datalog/comparison.h"

/*
 * For a key such as date_trunc('month', t): a range that t lies in if the key compares like this
 * with one of the Consts. NULL if none is known.
 */
extern Expr *bucket_range(Expr *key, Relationship relationship, List *values);

/* A test that is true if the key is one of these Consts, or NULL like one; NULL if there is none.
 */
extern Expr *key_is_among(Expr *key, Oid equality, List *values);

#endif
