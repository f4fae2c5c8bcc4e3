/* Guessing which columns hold a status, from their types, names, constraints and statistics. */
#include "postgres.h"

#include <ctype.h>

#include "access/htup_details.h"
#include "catalog/pg_class.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "common/string.h"
#include "lib/stringinfo.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "common/compat.h"
#include "draft/status.h"

static const char *const nouns[] = {"state", "status",    "stage", "phase",
                                    "place", "lifecycle", NULL};

static const char *const participles[] = {
	"approved",   "archived",  "booked",   "canceled", "cancelled", "closed",    "completed",
	"confirmed",  "deleted",   "done",     "draft",    "final",     "finalized", "finished",
	"frozen",     "issued",    "locked",   "open",     "paid",      "posted",    "published",
	"reconciled", "refunded",  "rejected", "sealed",   "settled",   "shipped",   "signed",
	"submitted",  "validated", "void",     "voided",   NULL};

/* In lower case, with an underscore before, between and after the words: _is_locked_ for isLocked.
 */
static char *
words_of(const char *name)
{
	StringInfoData words;

	initStringInfo(&words);
	for (const char *c = name; *c != '\0'; c++)
	{
		if (c == name || (isupper((unsigned char) *c) && islower((unsigned char) c[-1])))
			appendStringInfoChar(&words, '_');
		appendStringInfoChar(&words, *c == ' ' ? '_' : pg_ascii_tolower(*c));
	}
	appendStringInfoChar(&words, '_');
	return words.data;
}

/* The noun ends the name, perhaps without a break (docstatus), and only "code" may follow it. */
bool
is_status_noun(const char *name)
{
	char *words = words_of(name);

	if (pg_str_endswith(words, "_code_"))
		words[strlen(words) - strlen("code_")] = '\0';
	for (const char *const *noun = nouns; *noun != NULL; noun++)
		if (strcmp(*noun, "place") == 0
		        ? strcmp(words, "_place_") == 0
		        : pg_str_endswith(words,
		                          psprintf(strcmp(*noun, "status") == 0 ? "%s_" : "_%s_", *noun)))
			return true;
	return false;
}

bool
is_status_participle(const char *name)
{
	const char *words = words_of(name);

	for (const char *const *word = participles; *word != NULL; word++)
		if (strstr(words, psprintf("_%s_", *word)) != NULL)
			return true;
	return false;
}

/* CHECK (column IN (...)) */
static bool
lists_its_values(TupleDesc desc, AttrNumber column)
{
	for (int i = 0; desc->constr != NULL && i < desc->constr->num_check; i++)
	{
		Node *check = stringToNode(desc->constr->check[i].ccbin);

		if (!IsA(check, ScalarArrayOpExpr))
			continue;

		ScalarArrayOpExpr *test = (ScalarArrayOpExpr *) check;
		List *columns = pull_var_clause(check, 0);

		if (test->useOr && get_oprrest(test->opno) == F_EQSEL && list_length(columns) == 1 &&
		    linitial_node(Var, columns)->varattno == column &&
		    pull_var_clause(linitial(test->args), 0) != NIL)
			return true;
	}
	return false;
}

/* As the state of a postal address has. A negative count is a fraction of the rows. */
static bool
has_many_values(Oid relid, AttrNumber column)
{
	HeapTuple row = SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(relid), Int16GetDatum(column),
	                                BoolGetDatum(false));

	if (!HeapTupleIsValid(row))
		return false;

	float4 distinct = ((Form_pg_statistic) GETSTRUCT(row))->stadistinct;

	ReleaseSysCache(row);
	if (distinct < 0 && HeapTupleIsValid(row = SearchSysCache1(RELOID, ObjectIdGetDatum(relid))))
	{
		distinct *= -((Form_pg_class) GETSTRUCT(row))->reltuples;
		ReleaseSysCache(row);
	}
	return distinct > MAX_STATUS_VALUES;
}

/* A document gets its number when it is issued, and is treated differently from then on. */
static bool
is_document_number(TupleDesc desc, AttrNumber column)
{
	const char *words = words_of(NameStr(TupleDescAttr(desc, column - 1)->attname));

	if (!pg_str_endswith(words, "_number_") && !pg_str_endswith(words, "_no_"))
		return false;
	for (int i = 0; i < desc->natts; i++)
		if (is_status_noun(NameStr(TupleDescAttr(desc, i)->attname)))
			return true;
	return false;
}

StatusKind
status_kind(Oid relid, TupleDesc desc, AttrNumber column)
{
	Form_pg_attribute attribute = TupleDescAttr(desc, column - 1);
	const char *name = NameStr(attribute->attname);

	if (attribute->attisdropped || attribute->attgenerated)
		return STATUS_NONE;

	Oid type = getBaseType(attribute->atttypid);
	bool is_text = type == TEXTOID || type == VARCHAROID || type == BPCHAROID || type == CHAROID;

	if (type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID)
		return !attribute->attnotnull && is_status_participle(name) ? STATUS_BY_NULL : STATUS_NONE;

	if (!attribute->attnotnull && is_document_number(desc, column))
		return STATUS_BY_NULL;

	bool is_status = type == BOOLOID || type_is_enum(type) ||
	                 ((is_text || type == INT2OID || type == INT4OID) && is_status_noun(name)) ||
	                 (is_text && lists_its_values(desc, column));

	return is_status && !has_many_values(relid, column) ? STATUS_BY_VALUE : STATUS_NONE;
}
