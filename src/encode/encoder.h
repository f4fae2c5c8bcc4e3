/*
 * What all encodings start from: the slice's conditions and writes as formulas over an input
 * instance, and the running and new instances that can take its place.
 */
#ifndef MDBP_ENCODE_ENCODER_H
#define MDBP_ENCODE_ENCODER_H

#include "datatype/timestamp.h"

#include "catalog/table.h"
#include "slice/slice.h"

typedef struct EncodedNet EncodedNet;

/* A column whose value the model leaves open, such as a serial. */
typedef struct OpenColumn
{
	AttrNumber column;
	Atom *atom;
	Formula *constraints;
} OpenColumn;

/*
 * One way in which a step adds rows. A step also "inserts" its instance, at the new place, into
 * the instances relation; so does a start, which has no transition.
 */
typedef struct Insert
{
	EncodedNet *encoded;
	Transition *transition;
	Process *starter;
	int position; /* among the step's writes */
	Oid target;
	bool is_arrival;
	List *rules; /* heads by the target's attribute numbers; only rows that are not skipped */
	List *open_columns;
	List *open_constraints; /* for each rule, a list of the formulas that mention open columns */
	bool single_row;        /* always exactly one, unless it is skipped */
	bool may_self_collide;  /* of rows that share a key, it is not known which is kept */
	bool has_negation;      /* the write as given, without its keys, negates a changing table */
	Formula *succeeds;      /* where it is known that the write raises no error */
} Insert;

struct EncodedNet
{
	struct Encoder *encoder;
	Net *net;
	Atom *input; /* its place column is the place today; NULL for a new instance */
	Bitmapset *transitions;
	Bitmapset *inputs;
	Formula **enabled; /* by transition number */
	List *inserts;
	int ids_unique; /* 0 until known; then 1 or -1 */
};

typedef struct Encoder
{
	Slice *slice;
	Translator *translator;
	struct Workspace *workspace;
	TimestampTz as_of;
	TimestampTz until;
	bool realistic; /* also respect CHECK and foreign key constraints that the model ignores */
	bool closed;    /* leave new instances out */
	List *nets;
	List *tables;
} Encoder;

/* An instance, as the variables of a rule. */
typedef struct InstanceTerms
{
	EncodedNet *encoded;
	Process *starter; /* NULL for a running one */
	List *atoms;
	List *terms; /* for the input's columns */
	Formula *exists;
} InstanceTerms;

/* The subject of a rule's note: the instance takes one of the transitions, or just starts. */
typedef struct Origin
{
	Net *net;
	Process *starter; /* the note's terms are then the inputs; otherwise the id as text */
	List *transitions;
} Origin;

extern Encoder *encoder_create(Slice *slice, struct Workspace *workspace, Trust trust,
                               TimestampTz as_of, TimestampTz until, bool realistic);
/* Whether some condition or write is understood only in part. */
extern bool encoder_has_unknown(const Encoder *encoder);

/* Not that, nor is it open which of a write's rows are kept. */
extern bool encoder_is_exact(const Encoder *encoder);
extern Table *encoder_table(Encoder *encoder, Oid relid);

/* The inserts whose rows a scan of the relation shows. */
extern List *inserts_seen_in(Encoder *encoder, const Scanned *scanned);

/* insert.c */
extern Insert *insert_of_write(EncodedNet *encoded, Transition *transition, const Write *write,
                               List *inputs);
extern Insert *insert_of_arrival(EncodedNet *encoded, Transition *transition, Process *starter);

/* Its rules, with heads laid out for the scan and only these attribute numbers filled in. */
extern List *insert_rules(const Insert *insert, const Scanned *scanned, const Bitmapset *live);

/* assign.c: the value that an assignment stores, adding to *checks what it takes not to fail. */
extern Expr *assigned_value(Translator *translator, Expr *term, const Column *column,
                            List **checks);

/* keys.c */
extern Formula *row_is_kept(Encoder *encoder, const Table *table, const Key *key, List *row);
extern Formula *row_is_not_there(Encoder *encoder, const Table *table, List *row);
extern Formula *row_has_its_references(Encoder *encoder, const Table *table, List *row);
extern bool key_is_whole_row(const Table *table, const Key *key);
extern bool key_rules_out_copies(const Table *table, const Key *key);

/* instance.c */
extern InstanceTerms *instance_running(EncodedNet *encoded);
extern InstanceTerms *instance_new(EncodedNet *encoded, Process *starter,
                                   const Bitmapset *more_inputs);
extern Expr *instance_id(const InstanceTerms *instance);
extern Expr *instance_start_time(const InstanceTerms *instance);
extern Formula *time_is_not_before(Expr *time, TimestampTz earliest);
extern List *instance_bindings(const InstanceTerms *instance);
extern List *encoded_starters(const EncodedNet *encoded);
extern Expr *place_value(const Net *net, int place);
extern Formula *place_is_one_of(const Net *net, Expr *place, const Bitmapset *places);
extern bool encoded_ids_are_unique(EncodedNet *encoded);

#endif
