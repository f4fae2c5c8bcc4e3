/* Rules as SQL. A derived predicate that is not a view is read by name, as a CTE or RowSet. */
#ifndef MDBP_SQLGEN_EMIT_H
#define MDBP_SQLGEN_EMIT_H

#include "datalog/strata.h"

/* SELECTs the head's terms, then those of the notes that are not unknown. */
extern char *output_rule_sql(const Rule *rule);

/* SELECTs the predicate's named columns. With a delta atom, that one is read from delta_name. */
extern char *derived_rule_sql(const Predicate *predicate, const Rule *rule, const Atom *delta,
                              const char *delta_name);

/* The predicate's name and column list, as in a WITH clause. */
extern char *predicate_heading(const Predicate *predicate);

/* Whether the predicate's rows must be computed before a rule that reads it can run. */
extern bool predicate_is_materialized(const Predicate *predicate);

#endif
