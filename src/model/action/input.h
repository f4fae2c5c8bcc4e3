/*
 * The row variables: "input" in a transition, "old" and "new" in a change rule. As in PL/pgSQL
 * they are parameters and not tables, which matters to name resolution and to the query level of
 * an aggregate. Columns are numbered as model.h says; a whole row is $0, or $-1 for "new".
 */
#ifndef MDBP_MODEL_ACTION_INPUT_H
#define MDBP_MODEL_ACTION_INPUT_H

#include "parser/parse_node.h"

#include "model/action/source.h"

/* A state for analysing the source, in which its row variables are known. */
extern ParseState *input_parse_state(ActionSource *source);

/* Whether the node is a parameter: of a row variable, the clock or the excluded row. */
extern bool is_input(const Node *node);

extern Expr *input_clock(const Net *net);

/* The parameter of this number, with the column's type. */
extern Node *input_for_column(int number, Form_pg_attribute column, int location);

/* A ROW of the parameters offset + 1 and on, for the columns of a relation. */
extern Node *input_row(Oid relid, int offset, int location);

/* The variable that a parameter is a column of, and that column; NULL for any other parameter. */
extern const char *input_variable(const Net *net, const Param *param, AttrNumber *column);

/* A copy without whole rows: a field becomes that column's parameter, and any other use a ROW. */
extern Node *input_expand_rows(const Net *net, Node *tree);

/* The text of an expression, with the parameters under their names and the clock as now(). */
extern char *input_deparse(const Net *net, Node *expression);

#endif
