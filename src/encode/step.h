/* One step as terms, while its writes are encoded. Private to the files that make Inserts. */
#ifndef MDBP_ENCODE_STEP_H
#define MDBP_ENCODE_STEP_H

#include "effects/triggers.h"
#include "encode/encoder.h"

typedef enum OpenKind
{
	OPEN_CLOCK,  /* the time of the step */
	OPEN_STAMP,  /* a default that reads the clock in a time zone that is not known */
	OPEN_SERIAL, /* never collides on a key */
	OPEN_OTHER   /* another default, or a value that a change rule lets anyone choose */
} OpenKind;

/* A value that the model leaves open. It is a variable only in the rules that read it. */
typedef struct OpenValue
{
	OpenKind kind;
	Atom *atom;
	Formula *constraints;
} OpenValue;

struct StepTerms
{
	EncodedNet *encoded;
	Transition *transition; /* NULL for a start */
	Process *starter;
	List *parameters; /* a term for each input, and then the clock */

	/* What each of its rules begins with. */
	List *atoms;
	Formula *enabled;

	List *open_values;
	Expr *clock;
	Expr *stamp; /* the first OPEN_STAMP, or NULL */
	List *named; /* the terms by which a note names it, unless its input is constant */
	int position;
	int insert_count;
};

/* One row of a write while it is put together. */
typedef struct RowBuilder
{
	StepTerms *step;
	Translator *translator;
	const Table *table;
	const Scanned *scanned;
	SideEffects effects;
	List *row;
	List *atoms;
	List *checks;     /* if one is false, the step fails */
	List *conditions; /* if one is false, the row is not written */
	List *deferred;
	bool is_always_new; /* a default makes it differ from every other row */
} RowBuilder;

static inline void
step_may_fail(const StepTerms *step)
{
	step->encoded->may_fail = bms_add_member(step->encoded->may_fail, step->transition->number);
}

/* step.c: these add the step's Inserts to its net. */
extern void encode_start(EncodedNet *encoded, Process *starter);
extern void encode_transition(EncodedNet *encoded, Transition *transition);
extern void encode_change_rule(EncodedNet *encoded, Transition *rule);

/* row.c. The source is a rule whose body each row must meet. */
extern Expr *open_value(StepTerms *step, OpenKind kind, Column column);
extern OpenValue *open_value_in(const StepTerms *step, Formula *formula);
extern RowBuilder row_builder(StepTerms *step, Oid target, CmdType command, const Rule *source);
extern void row_fill_new(RowBuilder *builder, List *columns, List *values);
extern void row_fill_updated(RowBuilder *builder, List *old, List *columns, List *values);
extern void row_add_checks(RowBuilder *builder, const Bitmapset *changed);
extern void row_add_keys(RowBuilder *builder, Insert *insert, bool is_only_source);
extern void row_add_constraint(RowBuilder *builder, Formula *constraint, bool skips_row);

/* write.c. An old atom of NULL means that the old row is the constant input. */
extern Insert *insert_begin(StepTerms *step, Oid target, CmdType command);
extern void add_inserted_row(Insert *insert, RowBuilder *builder);
extern void add_updated_row(RowBuilder *builder, Atom *old, List *old_row, List *columns);
extern void add_deleted_row(RowBuilder *builder, Atom *old);
extern List *rows_changed_by(StepTerms *step, const Write *write, List *parameters);
extern Formula *encode_write(StepTerms *step, const Write *write);

#endif
