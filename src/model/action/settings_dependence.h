/* Which built-in constructs give a result that follows TimeZone, DateStyle or search_path. */
#ifndef MDBP_MODEL_ACTION_SETTINGS_DEPENDENCE_H
#define MDBP_MODEL_ACTION_SETTINGS_DEPENDENCE_H

#include "model/action/source.h"

/* What the text form of a value involves. */
typedef enum Sensitivity
{
	TO_CLOCK = 1 << 0, /* on input only */
	TO_DATE_STYLE = 1 << 1,
	TO_TIME_ZONE = 1 << 2,
	TO_SEARCH_PATH = 1 << 3,
	TO_SETTINGS = TO_DATE_STYLE | TO_TIME_ZONE | TO_SEARCH_PATH
} Sensitivity;

/* Sensitivity flags, of a type or of a list of expressions. */
extern int type_sensitivity(Oid type);
extern int values_sensitivity(List *values);

/* Whether the type is a date, time or timestamp, or is built from one. */
extern bool type_holds_time(Oid type);

/* For a FuncExpr or an operator, its function and arguments; otherwise InvalidOid. */
extern Oid node_call(Node *node, List **arguments);

/* The text of a constant, or NULL if the node is anything else. */
extern char *constant_text(const Node *node);

/* Judges this node alone, not its children. */
extern bool follows_settings(Node *node);

extern void refuse_dependence(const RuleSource *source, Node *node) __attribute__((noreturn));

/* Refuses the first node at any depth that follows the settings. */
extern void require_independence(const RuleSource *source, Node *tree);

#endif
