/* A prepared program as SQL statements that can be run by hand. */
#ifndef MDBP_SQLGEN_SCRIPT_H
#define MDBP_SQLGEN_SCRIPT_H

#include "lib/stringinfo.h"

#include "datalog/rule.h"

/*
 * One statement. With a name, its one column of that name says whether the only output is empty.
 * Otherwise it counts the rows of each output.
 */
extern void program_script(const Program *program, const char *name, StringInfo out);

#endif
