/* Reading the rows of a system's emissions into a ground system, which numbers everything. */
#include "postgres.h"

#include "utils/builtins.h"

#include "decide/rungs/rungs.h"
#include "sqlgen/rowkeys.h"

/* What the numbers in a space of moves stand for. */
typedef struct MoveRecord
{
	int move;
	int gate;
} MoveRecord;

typedef struct Loader
{
	Grounded *grounded;
	Evaluation *evaluation;
	List *spaces;
	List *keys; /* a RowKeys for each */
	const Emission *emission;
	int *literals;
	StringInfoData moves; /* MoveRecords */
} Loader;

static int *
lookup(Loader *loader, const void *space, const Reference *reference, TupleTableSlot *row)
{
	int position = list_length(loader->spaces) - 1;

	while (position >= 0 && list_nth(loader->spaces, position) != space)
		position--;
	if (position < 0)
	{
		position = list_length(loader->spaces);
		loader->spaces = lappend(loader->spaces, unconstify(void *, space));
		loader->keys = lappend(loader->keys, rowkeys_create());
	}
	return rowkeys_lookup(list_nth(loader->keys, position), row, reference->first,
	                      reference->count);
}

static int
node_of(Loader *loader, const Reference *reference, TupleTableSlot *row)
{
	int *node = lookup(loader, reference->space, reference, row);

	if (*node == 0)
		*node = reference->is_fact ? ground_fact(loader->grounded->ground)
		                           : ground_gate(loader->grounded->ground);
	return *node;
}

/* Leaves them in loader->literals. A row that is there today asks for nothing. */
static int
read_literals(Loader *loader, TupleTableSlot *row)
{
	int count = 0;

	foreach_ptr (Reference, literal, loader->emission->literals)
		if (literal->flag < 0 || DatumGetBool(row->tts_values[literal->flag]))
			loader->literals[count++] = (literal->negated ? -1 : 1) * node_of(loader, literal, row);
	return count;
}

static int
conjunction(Loader *loader, TupleTableSlot *row)
{
	int count = read_literals(loader, row);

	if (count <= 1)
		return count == 0 ? GROUND_ALWAYS : loader->literals[0];

	int gate = ground_gate(loader->grounded->ground);

	ground_clause(loader->grounded->ground, gate, loader->literals, count);
	return gate;
}

/* A new instance waits at a place of its own until it starts. */
static int
waiting_place(const Net *net)
{
	return list_length(net->places);
}

static void
load_actor(Loader *loader, TupleTableSlot *row)
{
	const Troupe *troupe = loader->emission->troupe;
	const Net *net = troupe->frame->net;
	Castmember *member = palloc0(sizeof(Castmember));
	ActorKind kind =
		loader->grounded->system->newcomers == NEWCOMERS_FLOOD ? ACTOR_FLOOD : ACTOR_OPTIONAL;
	int place = waiting_place(net);
	int column = 0;

	/* An instance whose id matters has no copies. */
	if (kind == ACTOR_OPTIONAL && bms_is_member(net->id_column, troupe->inputs))
		kind = ACTOR_RUNNING;

	member->troupe = troupe;
	if (troupe->starter == NULL)
	{
		char *name = TextDatumGetCString(row->tts_values[1]);

		member->id = row->tts_isnull[0] ? NULL : TextDatumGetCString(row->tts_values[0]);
		kind = ACTOR_RUNNING;
		place = net_place_number(net, name);
		pfree(name);
	}
	else
	{
		member->inputs = palloc0(sizeof(Const *) * net->desc->natts);
		foreach_member (input, troupe->inputs)
			member->inputs[input - 1] = const_from_row(row, column++);
	}
	if (place < 0)
		give_up(doubt_make(
			"Use a deterministic collation for the place column.",
			"An instance's place equals a place of the model without being spelled like it."));
	*lookup(loader, troupe, &loader->emission->subject, row) =
		1 + ground_actor(loader->grounded->ground, kind, place);
	loader->grounded->actors = lappend(loader->grounded->actors, member);
}

/* Each row is one more way for the actor's move to be enabled. */
static void
load_move(Loader *loader, TupleTableSlot *row)
{
	const Emission *emission = loader->emission;
	const Transition *transition = emission->transition;
	Ground *ground = loader->grounded->ground;
	int *known = lookup(loader, emission, &emission->subject, row);

	if (*known == 0)
	{
		int actor = *lookup(loader, emission->troupe, &emission->subject, row) - 1;
		MoveRecord record = {.gate = emission->literals ? ground_gate(ground) : GROUND_ALWAYS};

		record.move = transition
		                  ? ground_move(ground, actor, transition->from, transition->to,
		                                record.gate, transition->number)
		                  : ground_move(ground, actor, waiting_place(emission->troupe->frame->net),
		                                emission->troupe->starter->start, record.gate, -1);
		appendBinaryStringInfo(&loader->moves, (char *) &record, sizeof(record));
		*known = loader->moves.len / (int) sizeof(record);
	}
	if (emission->literals != NIL)
		ground_clause(ground, ((MoveRecord *) loader->moves.data)[*known - 1].gate,
		              loader->literals, read_literals(loader, row));
}

static void
load_effect(Loader *loader, TupleTableSlot *row)
{
	const Emission *emission = loader->emission;
	int known = *lookup(loader, emission->subject.space, &emission->subject, row);

	if (known > 0)
		ground_effect(loader->grounded->ground, ((MoveRecord *) loader->moves.data)[known - 1].move,
		              emission->position, conjunction(loader, row),
		              node_of(loader, &emission->fact, row));
}

static bool
load_row(TupleTableSlot *row, void *arg)
{
	Loader *loader = arg;
	Ground *ground = loader->grounded->ground;

	evaluation_count_fact(loader->evaluation, false);
	switch (loader->emission->kind)
	{
		case EMIT_ACTORS:
			load_actor(loader, row);
			break;
		case EMIT_MOVES:
			load_move(loader, row);
			break;
		case EMIT_EFFECTS:
			load_effect(loader, row);
			break;
		case EMIT_CLAUSES:
			ground_clause(ground, node_of(loader, &loader->emission->subject, row),
			              loader->literals, read_literals(loader, row));
			break;
		case EMIT_GOALS:
			ground_goal(ground, conjunction(loader, row));
			break;
	}
	return true;
}

void
load_system(Grounded *grounded, Evaluation *evaluation)
{
	Loader loader = {.grounded = grounded, .evaluation = evaluation};

	grounded->ground = ground_create();
	grounded->actors = NIL;
	initStringInfo(&loader.moves);
	foreach_ptr (Emission, emission, grounded->system->emissions)
	{
		loader.emission = emission;
		loader.literals = palloc(sizeof(int) * list_length(emission->literals));
		foreach_ptr (Rule, rule, emission->output->rules)
			evaluate_rule(evaluation, rule, 0, load_row, &loader);
	}
	foreach_ptr (RowKeys, keys, loader.keys)
		rowkeys_destroy(keys);
	pfree(loader.moves.data);
}
