/*
 * What all encodings start from: the slice's conditions and writes as rules that add rows, and the
 * running and new instances that can be their input.
 */
#ifndef MDBP_ENCODE_ENCODER_H
#define MDBP_ENCODE_ENCODER_H

#include "datatype/timestamp.h"

#include "catalog/table.h"
#include "slice/slice.h"

typedef struct EncodedNet EncodedNet;

typedef struct StepTerms StepTerms;

/*
 * One way in which a step adds rows to a relation's log: new rows, new versions or tombstones (see
 * delta/tombstones.h). The start of an instance is an INSERT like any other, and a move an UPDATE.
 */
typedef struct Insert
{
	StepTerms *step;
	EncodedNet *encoded;
	Transition *transition; /* NULL for a start */
	Process *starter;
	int position;     /* of the write, among those of the step */
	int ordinal;      /* among the step's Inserts */
	bool of_instance; /* the start or move itself, rather than a write */

	Oid target;
	CmdType command;
	bool tombstones;
	Bitmapset *updated; /* the columns that an UPDATE may change */
	Atom *old;          /* in the rules: the row that is changed, unless that is the input */

	List *rules;    /* heads laid out like the target's log; only rows that are not skipped */
	List *deferred; /* for each rule, the constraints that matter only if an open value is read */

	bool single_row;       /* always exactly one, unless it is skipped */
	bool may_self_collide; /* of rows that share a key, it is not known which is kept */
	Formula *succeeds;     /* where it is known that the write raises no error */
} Insert;

/*
 * Where only its own steps change an instance, its input is constant, and the way to a transition
 * is one formula over that. Otherwise each step looks its input up, as a change rule does its row.
 */
struct EncodedNet
{
	struct Encoder *encoder;
	Net *net;
	bool constant_input;
	Atom *input; /* if constant; its place column is the place today, NULL for a new instance */
	Bitmapset *transitions;
	Bitmapset *inputs;
	Formula **enabled;   /* by transition number; true where the Inserts' rules say it all */
	Bitmapset *may_fail; /* the transitions that may raise an error even where they are enabled */
	List *inserts;
	bool has_negation; /* a condition or source negates a changing table */
	int ids_unique;    /* 0 until known; then 1 or -1 */
};

typedef struct Encoder
{
	Slice *slice;
	Translator *translator;
	struct Workspace *workspace;
	TimestampTz as_of;
	TimestampTz until;
	bool realistic; /* also respect CHECK and foreign key constraints that the model ignores */
	List *nets;     /* of the slice's processes and change rules */
	List *logs;     /* Scanned: the changing relations, and the tombstones that they may get */
	List *tables;
} Encoder;

/* What a user of an Insert's rules needs of them. */
typedef struct Projection
{
	Bitmapset *columns;
	bool values_only;   /* an UPDATE of other columns is of no interest */
	bool by_origin;     /* the updates of an inserted row are taken to be possible in any order */
	bool inserted_only; /* only inserted rows, and later versions of them */
	bool first_touch; /* only the steps that delete the row or set one of the columns in touched */
	Bitmapset *touched;
	Bitmapset *as_today; /* of tombstones: the columns that are as today before the step */

	/* If given, only the steps from then on; a tombstone then begins with the row before the step.
	 */
	const TimestampTz *from;
} Projection;

/* An instance, as the variables of a rule. */
typedef struct InstanceTerms
{
	EncodedNet *encoded;
	Process *starter; /* NULL for a running one */
	List *atoms;
	List *terms; /* for the input's columns */
	Formula *exists;
} InstanceTerms;

/*
 * The subject of a rule's note: an instance takes one of the transitions, or just starts. The
 * note's terms are the inputs of a new instance or a change, or else the id as text; and then
 * NOTE_TIMES terms that tell when.
 */
typedef struct Origin
{
	Net *net;
	Process *starter; /* NULL for an instance that is named by its id */
	List *transitions;
} Origin;

#define NOTE_TIMES 2

extern Encoder *encoder_create(Slice *slice, struct Workspace *workspace, Trust trust,
                               TimestampTz as_of, TimestampTz until, bool realistic);
/* Whether some condition or write is understood only in part. */
extern bool encoder_has_unknown(const Encoder *encoder);

/* Not that, nor is it open which of a write's rows are kept. */
extern bool encoder_is_exact(const Encoder *encoder);
extern Table *encoder_table(Encoder *encoder, Oid relid);

/* The inserts whose rows a scan of the relation shows. */
extern List *inserts_seen_in(Encoder *encoder, const Scanned *scanned);

/* projection.c: an Insert's rules, with heads laid out for the scan and only some columns filled.
 */
extern List *insert_rules(const Insert *insert, const Scanned *scanned,
                          const Projection *projection);

/* All of the row that one of an INSERT's rules adds, as far as the projected rule knows it. */
extern List *insert_row(const Insert *insert, int position, const Rule *projected);

/* assign.c: the value that an assignment stores, adding to *checks what it takes not to fail. */
extern Expr *assigned_value(Translator *translator, Expr *term, const Column *column,
                            List **checks);

/* keys.c */
extern Formula *row_is_kept(Encoder *encoder, const Table *table, const Key *key, List *row);
extern Formula *row_is_not_there(Encoder *encoder, const Table *table, List *row);
extern List *references_met(Encoder *encoder, const Table *table, List *row,
                            const Bitmapset *changed);
extern bool key_is_whole_row(const Table *table, const Key *key);
extern bool key_rules_out_copies(const Table *table, const Key *key);

/* instance.c */
extern InstanceTerms *instance_running(EncodedNet *encoded);
extern InstanceTerms *instance_new(EncodedNet *encoded, Process *starter,
                                   const Bitmapset *more_inputs);
extern InstanceTerms *instance_in_rules(EncodedNet *encoded, Process *starter);
extern Bitmapset *inputs_mentioned(const EncodedNet *encoded, const Rule *rule);
extern Formula *start_time_is_allowed(const Encoder *encoder, const Process *process, Expr *time);
extern Formula *id_is_unused(const EncodedNet *encoded, Expr *id);
extern Expr *id_as_text(const Net *net, List *row);
extern Expr *instance_id(const InstanceTerms *instance);
extern Expr *instance_start_time(const InstanceTerms *instance);
extern Formula *time_is_not_before(Expr *time, TimestampTz earliest);
extern List *instance_bindings(const InstanceTerms *instance);
extern List *encoded_starters(const EncodedNet *encoded);
extern Expr *place_value(const Net *net, int place);
extern Formula *place_is_one_of(const Net *net, Expr *place, const Bitmapset *places);
extern bool encoded_ids_are_unique(EncodedNet *encoded);

#endif
