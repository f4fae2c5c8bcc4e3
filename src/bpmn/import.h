/* Building a process's net from a BPMN 2.0 file. */
#ifndef MDBP_BPMN_IMPORT_H
#define MDBP_BPMN_IMPORT_H

#include "utils/jsonb.h"

/* Replaces the transitions of a process, and returns their number. The pool may be NULL. */
extern int bpmn_import(const char *process, const char *bytes, size_t length, Jsonb *rules,
                       const char *pool);

#endif
