/* mdbp.warn_unstable: a warning for each of the client's SELECTs whose result can still change. */
#ifndef MDBP_API_WARN_H
#define MDBP_API_WARN_H

#include "nodes/params.h"

/* A SELECT that the client sent, alone or inside PREPARE or DECLARE. */
typedef struct ClientSelect
{
	const char *source; /* may hold other statements too */
	int location;
	int length; /* 0 for the rest of the source */
	ParamListInfo params;
} ClientSelect;

/* warn.c: checks it on the active snapshot. Raises no error but a cancel. */
extern void warn_if_unstable(const ClientSelect *select);

/* hooks.c */
extern void hooks_install(void);

#endif
