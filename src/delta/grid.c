/* How many values a term can take in a range. */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/formatting.h"
#include "utils/lsyscache.h"

#include "datalog/comparison.h"
#include "datalog/formula.h"
#include "datalog/term.h"
#include "delta/grid.h"

/* A range ends here, well before its bounds could overflow. */
#define MAX_HOURS (500 * 365 * 24)
#define MAX_NUMBERS 100000000

/* The text of a built-in call's constant argument, or "". */
static const char *
text_argument(const Expr *term, const char *function, int position)
{
	const FuncExpr *call = (const FuncExpr *) term;

	if (!IsA(term, FuncExpr) || call->funcid >= FirstGenbkiObjectId ||
	    strcmp(get_func_name(call->funcid), function) != 0)
		return "";

	const Const *argument = list_nth(call->args, position);

	return IsA(argument, Const) && !argument->constisnull && argument->consttype == TEXTOID
	           ? TextDatumGetCString(argument->constvalue)
	           : "";
}

static bool
is_of_a_time(const Expr *call, int position)
{
	Oid type = term_base_type(list_nth(((const FuncExpr *) call)->args, position));

	return type == DATEOID || type == TIMESTAMPOID || type == TIMESTAMPTZOID;
}

static bool
extracts(const Expr *term, const char *field)
{
	return (pg_strcasecmp(text_argument(term, "extract", 0), field) == 0 ||
	        pg_strcasecmp(text_argument(term, "date_part", 0), field) == 0) &&
	       is_of_a_time(term, 1);
}

/* The one argument of a call that is not constant, or NULL. */
static Expr *
only_argument(Expr *term)
{
	Expr *found = NULL;

	if (IsA(term, RelabelType))
		return ((RelabelType *) term)->arg;
	if (IsA(term, CoerceViaIO))
		return ((CoerceViaIO *) term)->arg;
	foreach_ptr (Expr, argument,
	             IsA(term, FuncExpr) ? ((FuncExpr *) term)->args
	             : IsA(term, OpExpr) ? ((OpExpr *) term)->args
	                                 : NIL)
		if (!term_is_constant(argument))
		{
			if (found != NULL)
				return NULL;
			found = argument;
		}
	return found;
}

static int
cases_of(const CaseExpr *choice)
{
	foreach_node (CaseWhen, when, choice->args)
		if (!term_is_constant(when->result))
			return 0;
	return term_is_constant(choice->defresult) ? list_length(choice->args) + 1 : 0;
}

int
grid_size(Expr *term)
{
	static const struct
	{
		const char *name;
		int values;
	} fields[] = {{"quarter", 4}, {"month", 12}, {"week", 53}, {"doy", 366},  {"day", 31},
	              {"dow", 7},     {"isodow", 7}, {"hour", 24}, {"minute", 60}};

	if (term_base_type(term) == BOOLOID)
		return 3;
	if (IsA(term, CaseExpr))
		return cases_of((CaseExpr *) term);
	for (size_t i = 0; i < lengthof(fields); i++)
		if (extracts(term, fields[i].name))
			return fields[i].values + 1;
	return only_argument(term) ? grid_size(only_argument(term)) : 0;
}

/* Hours that two values of a date_trunc are apart at least, changes of the clocks included; or 0.
 */
static double
hours_apart(const Expr *term)
{
	static const struct
	{
		const char *name;
		double hours;
	} units[] = {{"hour", 0.5},      {"day", 20},          {"week", 6 * 24},
	             {"month", 27 * 24}, {"quarter", 88 * 24}, {"year", 360 * 24}};

	for (size_t i = 0; i < lengthof(units); i++)
		if (pg_strcasecmp(text_argument(term, "date_trunc", 0), units[i].name) == 0 &&
		    is_of_a_time(term, 1))
			return units[i].hours;
	return 0;
}

static bool
is_whole_number(const Expr *term)
{
	const FuncExpr *call = (const FuncExpr *) term;

	return type_is_integer(term_base_type(term)) || term_base_type(term) == DATEOID ||
	       extracts(term, "year") || extracts(term, "isoyear") ||
	       (IsA(term, FuncExpr) && call->funcid < FirstGenbkiObjectId &&
	        (strcmp(get_func_name(call->funcid), "floor") == 0 ||
	         strcmp(get_func_name(call->funcid), "ceil") == 0));
}

/* Every pattern of to_char for the time of day or the zone has one of these. */
static bool
prints_only_the_date(const Expr *term)
{
	static const char *const patterns[] = {"HH", "MI", "SS",  "MS",  "US", "FF",
	                                       "AM", "PM", "A.M", "P.M", "TZ", "OF"};
	const char *format = text_argument(term, "to_char", 1);
	const char *upper = asc_toupper(format, strlen(format));

	for (size_t i = 0; i < lengthof(patterns); i++)
		if (strstr(upper, patterns[i]) != NULL)
			return false;
	return *format != '\0' && is_of_a_time(term, 0);
}

static bool
is_on_grid(const Expr *term)
{
	return is_whole_number(term) || hours_apart(term) > 0;
}

/* The coarsest is best: a month that is cast to a date has fewer values than the dates. */
Expr *
grid_behind(Expr *term)
{
	Expr *argument = only_argument(term);
	Expr *inner = argument ? grid_behind(argument) : NULL;

	if (inner != NULL && hours_apart(inner) > 24 && hours_apart(term) == 0)
		return inner;
	if (is_on_grid(term))
		return term;
	if (inner != NULL && is_on_grid(inner))
		return inner;
	return prints_only_the_date(term) ? term_from_sql("$1::date", list_make1(argument)) : term;
}

Formula *
grid_beyond(Expr *term, Const *centre, int64 values)
{
	int64 steps = Min((values - 1) / 2, MAX_NUMBERS);
	char *distance;

	if (steps < 0 || !is_on_grid(term))
		return formula_constant(true);
	if (hours_apart(term) > 0)
		distance = psprintf("interval '%d hours'", (int) Min(steps * hours_apart(term), MAX_HOURS));
	else
		distance = psprintf(
			"%d", (int) (term_base_type(term) == DATEOID ? Min(steps, MAX_HOURS / 24) : steps));

	Const *least = term_evaluate(term_from_sql(psprintf("$1 - %s", distance), list_make1(centre)));
	Const *most = term_evaluate(term_from_sql(psprintf("$1 + %s", distance), list_make1(centre)));

	return formula_or(formula_test(term_from_sql("$1 < $2", list_make2(term, least))),
	                  formula_test(term_from_sql("$1 > $2", list_make2(term, most))));
}
