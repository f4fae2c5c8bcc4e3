/*
 * The row variable "input". As in PL/pgSQL it is a parameter and not a table, which matters to
 * name resolution and to the query level of an aggregate. Column n is $n, and the whole row is $0.
 */
#ifndef MDBP_MODEL_ACTION_INPUT_H
#define MDBP_MODEL_ACTION_INPUT_H

#include "parser/parse_node.h"

#include "model/action/source.h"

/* A state for analysing the source, in which input is known. */
extern ParseState *input_parse_state(ActionSource *source);

extern bool is_input(const Node *node);

/* A copy without $0: a field of it becomes that column's parameter, and any other use a ROW. */
extern Node *input_expand_rows(const Net *net, Node *tree);

/* The text of an expression, with the parameters under their names. */
extern char *input_deparse(const Net *net, Node *expression);

#endif
