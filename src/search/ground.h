/*
 * A process model with the data filled in: a transition system over integers, which knows nothing
 * of SQL. The state is each instance's place and the set of facts added so far, at first empty.
 */
#ifndef MDBP_SEARCH_GROUND_H
#define MDBP_SEARCH_GROUND_H

typedef struct Ground Ground;

/*
 * A node is a fact or a gate, numbered from 1; a literal is a node or its negative. A gate holds
 * in a state if all literals of one of its clauses do. Gates refer to each other without cycles.
 */
#define GROUND_ALWAYS 0 /* in place of a literal */

typedef enum InstanceKind
{
	INSTANCE_RUNNING, /* exists once */

	/*
	 * Exists in any number of copies. The caller guarantees that its conditions and effects are
	 * monotone, and that nothing depends negatively on a fact that it adds, not even through the
	 * condition of an effect. Where that fails, the instance is searched as an optional one.
	 */
	INSTANCE_FLOOD,

	INSTANCE_OPTIONAL /* may be started, also in several copies, within the limit on new instances
	                   */
} InstanceKind;

/* The parts may be added in any order. Instances and moves are numbered from 0. */
extern Ground *ground_create(void);
extern int ground_fact(Ground *ground);
extern int ground_gate(Ground *ground);
extern void ground_clause(Ground *ground, int gate, const int *literals, int count);
extern int ground_instance(Ground *ground, InstanceKind kind, int place);
extern int ground_move(Ground *ground, int instance, int from, int to, int condition, int label);

/*
 * A move runs its writes in ascending order. A write adds the facts of those of its effects whose
 * condition holds just before that write.
 */
extern void ground_effect(Ground *ground, int move, int write, int condition, int fact);

/* The search asks whether any goal can hold between two moves. Returns its number, from 0. */
extern int ground_goal(Ground *ground, int literal);

#endif
