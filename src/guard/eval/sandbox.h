/* Running the model's SQL inside the application's statement, without affecting it. */
#ifndef MDBP_GUARD_EVAL_SANDBOX_H
#define MDBP_GUARD_EVAL_SANDBOX_H

typedef struct Sandbox
{
	Oid user;                /* the owner of the guarded table */
	bool never_waits;        /* for a lock: the work fails instead */
	const char *search_path; /* for the bodies of functions; NULL for pg_catalog alone */
	bool keeps_settings;     /* for work that looks up no name and takes no lock */
} Sandbox;

/*
 * Runs work(arg) as the sandbox's user, in the caller's memory context and in a subtransaction that
 * is always rolled back, so that no lock or setting is left. Returns its error, whose text may
 * quote any value, or NULL. A cancel passes through; so do a deadlock, a timeout and a lack of
 * resources, unless the sandbox never waits.
 */
extern ErrorData *sandbox_run(const Sandbox *sandbox, void (*work)(void *), void *arg);

/* Becomes the user, until sandbox_leave or an error. For work that cannot fail on a value. */
typedef struct Caller
{
	Oid user;
	int security_context;
} Caller;

extern Caller sandbox_enter(const Sandbox *sandbox);
extern void sandbox_leave(Caller caller);

#endif
