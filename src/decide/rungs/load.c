/* Reading the rows of a system's emissions into a ground system, which numbers everything. */
#include "postgres.h"

#include "utils/builtins.h"

#include "decide/rungs/rungs.h"
#include "sqlgen/rowkeys.h"

/* What the numbers in a space of moves stand for. */
typedef struct LoadedMove
{
	int move;
	int gate;
} LoadedMove;

typedef struct GroundLoader
{
	Grounded *grounded;
	Evaluation *evaluation;
	List *spaces;
	List *keys; /* a RowKeys for each */
	const Emission *emission;
	int *literals;
	StringInfoData moves; /* MoveRecords */
} GroundLoader;

static int *
lookup(GroundLoader *loader, const void *space, const NodeReference *reference, TupleTableSlot *row)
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
node_of(GroundLoader *loader, const NodeReference *reference, TupleTableSlot *row)
{
	int *node = lookup(loader, reference->space, reference, row);

	if (*node == 0)
		*node = reference->is_fact ? ground_fact(loader->grounded->ground)
		                           : ground_gate(loader->grounded->ground);
	return *node;
}

/* Leaves them in loader->literals. A row that is there today asks for nothing. */
static int
read_literals(GroundLoader *loader, TupleTableSlot *row)
{
	int count = 0;

	foreach_ptr (NodeReference, literal, loader->emission->literals)
		if (literal->flag < 0 || DatumGetBool(row->tts_values[literal->flag]))
			loader->literals[count++] = (literal->negated ? -1 : 1) * node_of(loader, literal, row);
	return count;
}

static int
conjunction(GroundLoader *loader, TupleTableSlot *row)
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
load_instance(GroundLoader *loader, TupleTableSlot *row)
{
	const InstanceSet *set = loader->emission->set;
	const Net *net = set->encoded->net;
	LoadedInstance *member = palloc0(sizeof(LoadedInstance));
	InstanceKind kind = loader->grounded->grounding->new_instances == NEW_INSTANCES_FLOOD
	                        ? INSTANCE_FLOOD
	                        : INSTANCE_OPTIONAL;
	int place = waiting_place(net);
	int column = 0;

	/* An instance whose id matters has no copies. */
	if (kind == INSTANCE_OPTIONAL && bms_is_member(net->id_column, set->inputs))
		kind = INSTANCE_RUNNING;

	member->set = set;
	if (set->starter == NULL)
	{
		char *name = TextDatumGetCString(row->tts_values[1]);

		member->id = row->tts_isnull[0] ? NULL : TextDatumGetCString(row->tts_values[0]);
		kind = INSTANCE_RUNNING;
		place = net_place_number(net, name);
		pfree(name);
	}
	else
	{
		member->inputs = palloc0(sizeof(Const *) * net->desc->natts);
		foreach_member (input, set->inputs)
			member->inputs[input - 1] = const_from_row(row, column++);
	}
	if (place < 0)
		give_up(doubt_make(
			"Use a deterministic collation for the place column.",
			"An instance's place equals a place of the model without being spelled like it."));
	*lookup(loader, set, &loader->emission->subject, row) =
		1 + ground_instance(loader->grounded->ground, kind, place);
	loader->grounded->instances = lappend(loader->grounded->instances, member);
}

/* Each row is one more way for the instance's move to be enabled. */
static void
load_move(GroundLoader *loader, TupleTableSlot *row)
{
	const Emission *emission = loader->emission;
	const Transition *transition = emission->transition;
	Ground *ground = loader->grounded->ground;
	int *known = lookup(loader, emission, &emission->subject, row);

	if (*known == 0)
	{
		int instance = *lookup(loader, emission->set, &emission->subject, row) - 1;
		LoadedMove record = {.gate = emission->literals ? ground_gate(ground) : GROUND_ALWAYS};

		record.move =
			transition ? ground_move(ground, instance, transition->from, transition->to,
		                             record.gate, transition->number)
					   : ground_move(ground, instance, waiting_place(emission->set->encoded->net),
		                             emission->set->starter->start, record.gate, -1);
		appendBinaryStringInfo(&loader->moves, (char *) &record, sizeof(record));
		*known = loader->moves.len / (int) sizeof(record);
	}
	if (emission->literals != NIL)
		ground_clause(ground, ((LoadedMove *) loader->moves.data)[*known - 1].gate,
		              loader->literals, read_literals(loader, row));
}

static void
load_effect(GroundLoader *loader, TupleTableSlot *row)
{
	const Emission *emission = loader->emission;
	int known = *lookup(loader, emission->subject.space, &emission->subject, row);

	if (known > 0)
		ground_effect(loader->grounded->ground, ((LoadedMove *) loader->moves.data)[known - 1].move,
		              emission->position, conjunction(loader, row),
		              node_of(loader, &emission->fact, row));
}

static bool
load_row(TupleTableSlot *row, void *arg)
{
	GroundLoader *loader = arg;
	Ground *ground = loader->grounded->ground;

	evaluation_count_fact(loader->evaluation, false);
	switch (loader->emission->kind)
	{
		case EMIT_INSTANCES:
			load_instance(loader, row);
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
load_grounding(Grounded *grounded, Evaluation *evaluation)
{
	GroundLoader loader = {.grounded = grounded, .evaluation = evaluation};

	grounded->ground = ground_create();
	grounded->instances = NIL;
	initStringInfo(&loader.moves);
	foreach_ptr (Emission, emission, grounded->grounding->emissions)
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
