/* Work that may be abandoned without failing the check that asked for it. */
#include "postgres.h"

#include <math.h>
#include <sys/resource.h>

#include "lib/stringinfo.h"
#include "utils/memutils.h"

#include "common/attempt.h"
#include "common/settings.h"
#include "common/subtransaction.h"

/* Adding up a tree of memory contexts takes a microsecond or so, which is spread over this much. */
#define BYTES_BETWEEN_MEASUREMENTS (64 * 1024)

/* Where the outermost attempt began, or NULL. A check keeps all that it makes in or beneath it. */
static MemoryContext measured_context;

/* The earliest of those that the attempts under way were given. */
static double current_deadline = INFINITY;

Doubt *
doubt_make(const char *hint, const char *format, ...)
{
	Doubt *doubt = palloc0(sizeof(Doubt));
	StringInfoData reason;

	initStringInfo(&reason);
	for (int needed = 1; needed > 0;)
	{
		va_list args;

		enlargeStringInfo(&reason, needed);
		va_start(args, format);
		needed = appendStringInfoVA(&reason, format, args);
		va_end(args);
	}
	doubt->reason = reason.data;
	doubt->hint = hint;
	return doubt;
}

Doubt *
doubt_over_budget(const char *setting, int value)
{
	return doubt_make(psprintf("Raise %s, or narrow the query.", setting),
	                  "The check ran out of its budget, %s = %d.", setting, value);
}

Doubt *
doubt_over_clock(const char *subject)
{
	return doubt_make("Put the limit into a condition, as a test on the start time.",
	                  "%s depends on the clock, and may accept later what it refuses now.",
	                  subject);
}

/* attempt recognises these two by their names, which no error from elsewhere can have. */
#define ABANDON(doubt)                                                                             \
	ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED), errmsg("the check was abandoned"),     \
	        errdetail("%s", (doubt)->reason), (doubt)->hint ? errhint("%s", (doubt)->hint) : 0)

void
give_up(const Doubt *doubt)
{
	ABANDON(doubt);
}

void
give_up_on_expression(const Doubt *doubt)
{
	ABANDON(doubt);
}

double
processor_time(void)
{
	struct rusage usage;

	getrusage(RUSAGE_SELF, &usage);
	return (double) (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
	       (double) (usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
}

bool
has_deadline(void)
{
	return !isinf(current_deadline);
}

void
check_deadline(void)
{
	if (has_deadline() && processor_time() > current_deadline)
		give_up(doubt_over_budget("mdbp.max_effort", mdbp_max_effort));
}

void
check_memory_budget(Size wanted)
{
	static Size unmeasured;

	unmeasured += wanted;
	if (unmeasured < BYTES_BETWEEN_MEASUREMENTS || measured_context == NULL)
		return;
	unmeasured = 0;
	check_deadline();
	if ((MemoryContextMemAllocated(measured_context, true) + wanted) / 1024 >
	    (Size) mdbp_max_memory)
		give_up(doubt_make("Raise mdbp.max_memory, or narrow the query.",
		                   "The check ran out of its budget, mdbp.max_memory = %dkB.",
		                   mdbp_max_memory));
}

/* A made-up value can make a function raise nearly anything, so it is the rest that is listed. */
static bool
is_failure_on_a_value(int sqlstate)
{
	switch (ERRCODE_TO_CATEGORY(sqlstate))
	{
		case ERRCODE_CONNECTION_EXCEPTION:
		case ERRCODE_INVALID_TRANSACTION_STATE:
		case ERRCODE_INVALID_AUTHORIZATION_SPECIFICATION:
		case ERRCODE_TRANSACTION_ROLLBACK:
		case ERRCODE_INSUFFICIENT_RESOURCES:
		case ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE:
		case ERRCODE_OPERATOR_INTERVENTION:
		case ERRCODE_SYSTEM_ERROR:
		case ERRCODE_FDW_ERROR:
		case ERRCODE_INTERNAL_ERROR:
			return false;
		default:
			return sqlstate != ERRCODE_INSUFFICIENT_PRIVILEGE &&
			       sqlstate != ERRCODE_STATEMENT_TOO_COMPLEX;
	}
}

/* The error as a reason to stay undecided, or NULL if it must reach the caller. */
static Doubt *
doubt_from_error(const ErrorData *error)
{
	if (error->funcname && strncmp(error->funcname, "give_up", strlen("give_up")) == 0)
	{
		Doubt *given = doubt_make(error->hint, "%s", error->detail);

		given->from_data = strcmp(error->funcname, "give_up_on_expression") == 0;
		return given;
	}
	if (!is_failure_on_a_value(error->sqlerrcode))
		return NULL;

	/* The message may quote a value that the caller cannot read. */
	Doubt *doubt = doubt_make("Guard the cast or division with CASE, so that no value fails it.",
	                          "An expression fails on a row that could be added (SQLSTATE %s).",
	                          unpack_sql_state(error->sqlerrcode));

	doubt->from_data = true;
	return doubt;
}

Doubt *
attempt_until(double deadline, void (*work)(void *), void *arg)
{
	MemoryContext outer = measured_context;
	double outer_deadline = current_deadline;
	ErrorData *volatile error = NULL;

	measured_context = outer ? outer : CurrentMemoryContext;
	current_deadline = Min(deadline, outer_deadline);
	PG_TRY();
	{
		error = try_in_subtransaction(work, arg);
	}
	PG_FINALLY();
	{
		measured_context = outer;
		current_deadline = outer_deadline;
	}
	PG_END_TRY();
	if (error == NULL)
		return NULL;

	Doubt *doubt = doubt_from_error(error);

	if (doubt == NULL)
		ReThrowError(error);
	return doubt;
}

Doubt *
attempt(void (*work)(void *), void *arg)
{
	return attempt_until(INFINITY, work, arg);
}
