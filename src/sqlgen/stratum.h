/* A whole stratum as one query: a UNION of its rules, or the body of a recursive CTE. */
#ifndef MDBP_SQLGEN_STRATUM_H
#define MDBP_SQLGEN_STRATUM_H

#include "datalog/strata.h"

/* Whether UNION can evaluate the whole stratum, without merging rows that are only equal. */
extern bool stratum_fits_one_query(const Stratum *stratum);

/* That query for its only predicate. If recursive, it is the body of a recursive CTE. */
extern char *stratum_sql(const Stratum *stratum);

#endif
