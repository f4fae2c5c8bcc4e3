/* Programs in Datalog notation, for people. Any stage of a program can be printed. */
#ifndef MDBP_DATALOG_PRINT_H
#define MDBP_DATALOG_PRINT_H

#include "lib/stringinfo.h"

#include "datalog/rule.h"

extern void program_print(const Program *program, StringInfo out);

#endif
