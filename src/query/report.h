/* What it takes for a report's result to change. */
#ifndef MDBP_REPORT_H
#define MDBP_REPORT_H

#include "query/translate.h"

/*
 * Each rule's head is a result row, perhaps with unknown terms, and its atoms speak of today and of
 * the end of an execution. If neither gains nor upsets hold there, the result is unchanged.
 */
typedef struct Report
{
	List *gains;  /* a row is added, and that alone harms no present row */
	List *upsets; /* a row like this may appear, vanish or alter */

	List *evidence;  /* if one of these holds, the result has certainly changed */
	bool conclusive; /* and if none does, it has not */
	bool keeps_rows; /* the number of rows never falls */
	List *rows;      /* its rows in any one state */
} Report;

extern Report *report_translate(Translator *translator, Query *query);

#endif
