/* Work that may be abandoned without failing the check that asked for it. */
#ifndef MDBP_COMMON_ATTEMPT_H
#define MDBP_COMMON_ATTEMPT_H

/* Why something stayed undecided, and what would help. Neither may quote a row's values. */
typedef struct Doubt
{
	const char *reason; /* a full sentence */
	const char *hint;   /* a full sentence, or NULL */
	bool from_data;     /* an expression failed on some value, as opposed to give_up */
} Doubt;

extern Doubt *doubt_make(const char *hint, const char *format, ...) pg_attribute_printf(2, 3);
extern Doubt *doubt_over_budget(const char *setting, int value);
extern Doubt *doubt_over_clock(const char *subject);

/* Abandons the innermost attempt. Outside any attempt this is an error with SQLSTATE 54000. */
extern void give_up(const Doubt *doubt) __attribute__((noreturn));
extern void give_up_on_expression(const Doubt *doubt) __attribute__((noreturn));

/*
 * Runs work(arg) in a subtransaction, in the caller's memory context. Returns NULL if it finished,
 * or why not if it gave up or an expression failed on a value. Every other error, a cancel
 * included, passes through.
 */
extern Doubt *attempt(void (*work)(void *), void *arg);

/* Of this process, in seconds, so that other load on the server does not change a verdict. */
extern double processor_time(void);

/*
 * An attempt that also gives up, for mdbp.max_effort, soon after that processor time. This is
 * noticed by check_deadline, which check_memory_budget and every running statement call.
 */
extern Doubt *attempt_until(double deadline, void (*work)(void *), void *arg);
extern void check_deadline(void);
extern bool has_deadline(void);

/*
 * Call this wherever a check grows, with roughly the bytes about to be allocated. Inside an attempt
 * it gives up once the check holds more than mdbp.max_memory, whoever allocated that.
 */
extern void check_memory_budget(Size wanted);

#endif
