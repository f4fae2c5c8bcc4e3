/* Which built-in constructs give a result that follows TimeZone, DateStyle or search_path. */
#ifndef MDBP_MODEL_ACTION_SETTINGS_DEPENDENCE_H
#define MDBP_MODEL_ACTION_SETTINGS_DEPENDENCE_H

#include "effects/type_io.h"

#include "model/action/source.h"

/* The Sensitivity flags of a list of expressions. */
extern int values_sensitivity(List *values);

/* For a FuncExpr or an operator, its function and arguments; otherwise InvalidOid. */
extern Oid node_call(Node *node, List **arguments);

/* The text of a constant, or NULL if the node is anything else. */
extern char *constant_text(const Node *node);

/* Judges this node alone, not its children. */
extern bool follows_settings(Node *node);

extern void refuse_dependence(const ActionSource *source, Node *node) __attribute__((noreturn));

/* Refuses the first node at any depth that follows the settings. */
extern void require_independence(const ActionSource *source, Node *tree);

#endif
