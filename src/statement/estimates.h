/* Keeping PostgreSQL's own planner from underestimating the joins of generated SQL. */
#ifndef MDBP_STATEMENT_ESTIMATES_H
#define MDBP_STATEMENT_ESTIMATES_H

#include "datalog/rule.h"

/* Rewrites a prepared program's join conditions. Its rows stay the same. */
extern void hide_join_statistics(const Program *program);

#endif
