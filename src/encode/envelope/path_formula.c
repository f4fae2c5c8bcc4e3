/*
 * Reachability as a formula, by eliminating places one at a time. Conditions do not change along
 * the way here, so going round a cycle never helps and no recursion is needed. Eliminating the
 * cheapest place first keeps a series of gateways linear in size, whatever its number of paths.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "datalog/formula.h"
#include "datalog/term.h"
#include "encode/envelope/path_formula.h"

typedef struct Edge
{
	int from;
	int to;
	Formula *label;
} Edge;

typedef struct Vertex
{
	List *in;
	List *out;
	Bitmapset *starts; /* an instance that is at one of these places gets here unconditionally */
	double cost;       /* of eliminating it */
} Vertex;

typedef struct Graph
{
	const EncodedNet *encoded;
	Vertex *vertices; /* the places, then the source and the sink */
	int source;
	int sink;
	double size; /* of all labels */
} Graph;

static Formula *
is_at(const EncodedNet *encoded, const Bitmapset *places)
{
	return place_is_one_of(encoded->net, term_variable(encoded->input, encoded->net->place_column),
	                       places);
}

static void
add_edge(Graph *graph, int from, int to, Formula *label)
{
	List *out = graph->vertices[from].out;
	List *in = graph->vertices[to].in;

	if (from == to || label->kind == FORMULA_FALSE)
		return;
	graph->size += label->size;
	foreach_ptr (Edge, edge, list_length(out) < list_length(in) ? out : in)
		if (edge->from == from && edge->to == to)
		{
			graph->size -= edge->label->size + label->size;
			edge->label = formula_or(edge->label, label);
			graph->size += edge->label->size;
			return;
		}

	Edge *edge = palloc(sizeof(Edge));

	*edge = (Edge){from, to, label};
	graph->vertices[from].out = lappend(out, edge);
	graph->vertices[to].in = lappend(in, edge);
}

/* How much the labels would grow. Small ones go first among equals, which keeps nesting shallow. */
static void
update_cost(Graph *graph, int place)
{
	Vertex *vertex = &graph->vertices[place];

	vertex->cost = 0;
	if (place == graph->source || place == graph->sink)
		return;
	foreach_ptr (Edge, edge, vertex->in)
		vertex->cost += edge->label->size * (list_length(vertex->out) - 0.99);
	foreach_ptr (Edge, edge, vertex->out)
		vertex->cost +=
			edge->label->size * (list_length(vertex->in) + (vertex->starts != NULL) - 0.99);
	if (vertex->starts != NULL)
		vertex->cost += list_length(vertex->out) - 0.99;
}

/* Kept as a set for as long as possible, since merging lists of places is quadratic. */
static void
pass_starts_on(Graph *graph, const Bitmapset *starts, const Edge *edge)
{
	Vertex *next = &graph->vertices[edge->to];

	if (edge->label->kind == FORMULA_TRUE)
		next->starts = bms_add_members(next->starts, starts);
	else
		add_edge(graph, graph->source, edge->to,
		         formula_and(is_at(graph->encoded, starts), edge->label));
}

static void
eliminate(Graph *graph, int place)
{
	Vertex gone = graph->vertices[place];

	foreach_ptr (Edge, edge, list_concat_copy(gone.in, gone.out))
	{
		List **list =
			edge->to == place ? &graph->vertices[edge->from].out : &graph->vertices[edge->to].in;

		*list = list_delete_ptr(*list, edge);
		graph->size -= edge->label->size;
	}
	foreach_ptr (Edge, edge, gone.starts ? gone.out : NIL)
		pass_starts_on(graph, gone.starts, edge);
	bms_free(gone.starts);
	foreach_ptr (Edge, in, gone.in)
		foreach_ptr (Edge, out, gone.out)
			add_edge(graph, in->from, out->to, formula_and(in->label, out->label));
	foreach_ptr (Edge, edge, gone.in)
		update_cost(graph, edge->from);
	foreach_ptr (Edge, edge, gone.out)
		update_cost(graph, edge->to);
}

/* NULL if the labels outgrow the limit. */
static Formula *
eliminate_all(Graph *graph, const Bitmapset *places, int limit)
{
	int *left = palloc(sizeof(int) * graph->source);
	int count = 0;

	foreach_member (place, places)
	{
		update_cost(graph, place);
		left[count++] = place;
	}
	while (count > 0)
	{
		int best = 0;

		CHECK_FOR_INTERRUPTS();
		for (int i = 1; i < count; i++)
			if (graph->vertices[left[i]].cost < graph->vertices[left[best]].cost)
				best = i;
		if (graph->size + graph->vertices[left[best]].cost > limit)
			return NULL;
		eliminate(graph, left[best]);
		left[best] = left[--count];
	}

	Vertex *sink = &graph->vertices[graph->sink];

	return formula_or(is_at(graph->encoded, sink->starts),
	                  sink->in ? ((Edge *) linitial(sink->in))->label : formula_constant(false));
}

/* No condition reads the input's place, so a test of it is one made here. */
static bool
begins_with_place(const EncodedNet *encoded, Formula *path)
{
	Expr *place = term_variable(encoded->input, encoded->net->place_column);

	foreach_ptr (Formula, conjunct, formula_conjuncts(path))
		if (conjunct->kind == FORMULA_TEST && list_member(term_variables(conjunct->test), place))
			return true;
	return false;
}

/* The places from which one of the last transitions can be taken, with no condition on the way. */
static Bitmapset *
places_sure_to_arrive(const EncodedNet *encoded, Formula **enabled, List *last)
{
	Bitmapset *unconditional = NULL;
	Bitmapset *places = NULL;

	foreach_ptr (Transition, transition, last)
		if (enabled[transition->number]->kind == FORMULA_TRUE)
			places = bms_add_member(places, transition->from);
	foreach_member (number, places ? encoded->transitions : NULL)
		if (enabled[number]->kind == FORMULA_TRUE)
			unconditional = bms_add_member(unconditional, number);
	return places ? places_leading_to(encoded->net, unconditional, places) : NULL;
}

/* The sure places are one with the sink. */
static Graph
build_graph(const EncodedNet *encoded, Formula **enabled, int start, List *last,
            const Bitmapset *places, const Bitmapset *sure)
{
	int count = list_length(encoded->net->places);
	Graph graph = {encoded, palloc0(sizeof(Vertex) * (count + 2)), count, count + 1, 0};

	if (start != FROM_TODAYS_PLACE)
		add_edge(&graph, graph.source, start, formula_constant(true));
	else
		graph.vertices[graph.sink].starts = bms_copy(sure);
	foreach_member (place, start == FROM_TODAYS_PLACE ? places : NULL)
		graph.vertices[place].starts = bms_make_singleton(place);
	foreach_member (number, encoded->transitions)
	{
		const Transition *transition = list_nth(encoded->net->transitions, number);

		if (!bms_is_member(transition->from, places) || transition->to == start)
			continue;
		if (bms_is_member(transition->to, sure))
			add_edge(&graph, transition->from, graph.sink, enabled[number]);
		else if (bms_is_member(transition->to, places))
			add_edge(&graph, transition->from, transition->to, enabled[number]);
	}
	foreach_ptr (Transition, transition, last)
		if (bms_is_member(transition->from, places))
			add_edge(&graph, transition->from, graph.sink, enabled[transition->number]);
	return graph;
}

/* NULL if it is beyond the allowance. */
static Formula *
exact_path(const EncodedNet *encoded, Formula **enabled, int start, List *last,
           const Bitmapset *places, int *allowance)
{
	Bitmapset *sure = places_sure_to_arrive(encoded, enabled, last);
	Bitmapset *others = bms_difference(places, sure);

	if (start != FROM_TODAYS_PLACE && bms_is_member(start, sure))
		return formula_constant(true);
	if (*allowance <= 0 && !bms_is_empty(others))
		return NULL;

	Graph graph = build_graph(encoded, enabled, start, last, others, sure);
	Formula *path = eliminate_all(&graph, others, *allowance);

	pfree(graph.vertices);
	*allowance -= (path ? path->size : *allowance / 2) + bms_num_members(others);
	return path;
}

static Formula *
can_leave(const EncodedNet *encoded, Formula **enabled, int place, List *last,
          const Bitmapset *places)
{
	List *ways = NIL;

	foreach_member (number, encoded->transitions)
	{
		Transition *transition = list_nth(encoded->net->transitions, number);

		if (transition->from == place &&
		    (bms_is_member(transition->to, places) || list_member_ptr(last, transition)))
			ways = lappend(ways, enabled[number]);
	}
	return formula_any(ways);
}

/* The way out of a start place is where deadlines usually are, and it is cheap to keep. */
static Formula *
first_steps(const EncodedNet *encoded, Formula **enabled, int start, List *last,
            const Bitmapset *places)
{
	List *needs = NIL;

	if (start != FROM_TODAYS_PLACE)
		return can_leave(encoded, enabled, start, last, places);
	foreach_ptr (Process, process, encoded->net->processes)
		needs = lappend(needs,
		                formula_or(formula_not(is_at(encoded, bms_make_singleton(process->start))),
		                           can_leave(encoded, enabled, process->start, last, places)));
	return formula_all(needs);
}

Formula *
path_formula(const EncodedNet *encoded, Formula **enabled, int start, List *last, int *allowance)
{
	Bitmapset *places = NULL;
	List *last_steps = NIL;

	foreach_ptr (Transition, transition, last)
	{
		places = bms_add_member(places, transition->from);
		last_steps = lappend(last_steps, enabled[transition->number]);
	}
	places = places_leading_to(encoded->net, encoded->transitions, places);
	if (start != FROM_TODAYS_PLACE)
		places = bms_int_members(places, places_following(encoded->net, encoded->transitions,
		                                                  bms_make_singleton(start)));
	if (bms_is_empty(places))
		return formula_constant(false);

	Formula *path = exact_path(encoded, enabled, start, last, places, allowance);

	if (path == NULL)
		path = formula_all(list_make3(first_steps(encoded, enabled, start, last, places),
		                              formula_any(last_steps), formula_unknown()));

	/* Said once more by itself, the place can use an index and spares finished instances the rest.
	 */
	return start == FROM_TODAYS_PLACE && !begins_with_place(encoded, path)
	           ? formula_and(is_at(encoded, places), path)
	           : path;
}
