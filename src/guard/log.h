/* The guarded rows that this transaction has changed, by statement. Holds their TIDs, not their
 * values. */
#ifndef MDBP_GUARD_LOG_H
#define MDBP_GUARD_LOG_H

#include "guard/match.h"

typedef enum ChangeState
{
	CHANGE_DONE,    /* allowed whatever other rows hold, or already reported */
	CHANGE_OPEN,    /* its test reads data or needs a step, so it is made later, maybe twice */
	CHANGE_DEPARTED /* a DELETE by which an UPDATE takes the row to another partition */
} ChangeState;

typedef struct LoggedChange
{
	Guard *guard;
	Guard *source; /* that of the old row, which differs if the row changed partitions */
	ItemPointerData old;
	ItemPointerData new;
	uint8 command; /* CmdType */
	uint8 state;   /* ChangeState */
} LoggedChange;

/* The changes of one command. Those of a foreign key's action are a command of their own. */
typedef struct Batch
{
	CommandId command;
	CommandId
		later_command; /* sees the command's changes, and those of the functions that it called */
	SubTransactionId subtransaction;
	bool may_be_cascade;
	LoggedChange *changes;
	int count;
	int capacity;
	bool is_complete; /* no change has been added since its statement was seen to end */
	bool has_open;
	bool has_steps;
	bool awaits_steps;
	bool is_enforced; /* an open change is in error mode */
	List *writes;     /* footprints; see footprint.h */
	List *reads;
	uint64 commit_count; /* of the server, when the reads were made; zero if not known */
	List *reported;      /* the first Change of each table and command that got a warning */
} Batch;

/* The batch of this command, which is started if there is none. */
extern Batch *log_batch(CommandId command);

extern LoggedChange *batch_add(Batch *batch, LoggedChange change);

/* The batches in order of command. Those that nothing needs any longer may be missing. */
extern List *log_batches(void);

/* The position among them of the first one from this command on. */
extern int log_position(CommandId command);

/* The footprint of the changes in error mode that other transactions will see. */
extern List *log_writes(void);
extern void log_add_write(Oid family, uint32 aspects);

/* Whether a guarded row of the family has been changed, even by a subtransaction that failed. */
extern bool log_has_changed(Oid family);
extern void log_add_family(Oid family);

/* In the log's memory context. */
extern void batch_add_reads(Batch *batch, List *footprint);
extern void batch_add_write(Batch *batch, Oid family, uint32 aspects);

/* An inquiry with the change's rows. False if the table no longer has them. */
extern bool change_inquiry(const Batch *batch, const LoggedChange *change, Match *inquiry);

#endif
