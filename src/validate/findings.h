/* What validation has found wrong with the model. */
#ifndef MDBP_VALIDATE_FINDINGS_H
#define MDBP_VALIDATE_FINDINGS_H

#include "model/model.h"

typedef enum Severity
{
	SEVERITY_ERROR,   /* checks fail until it is mended */
	SEVERITY_WARNING, /* the model may not be true, or verdicts may be NULL */
	SEVERITY_NOTICE   /* checks may be slow, or something could not be examined */
} Severity;

typedef struct Finding
{
	const char *process;    /* NULL for a change rule, or the model as a whole */
	const char *transition; /* or the change rule, or NULL */
	Severity severity;
	const char *message;
} Finding;

typedef struct Findings
{
	Model *model;
	List *all;
	TextMap *said;
} Findings;

extern const char *severity_name(Severity severity);

/* The process's name, or NULL if it is a change rule. */
extern const char *finding_process(const Process *process);

/* Ignores a message that this process has already. */
extern void finding_add(Findings *findings, const char *process, const char *transition,
                        Severity severity, const char *message);

/* An error becomes a finding; one that only says the caller lacks a privilege, a notice. */
extern void finding_add_error(Findings *findings, const char *process, const char *transition,
                              const ErrorData *error);

/* True the first time that it is asked about this subject and relation for the process. */
extern bool findings_first_look(Findings *findings, const Process *process, const char *subject,
                                Oid relid);

#endif
