/* Spelling out TimeZone and DateStyle where a time is turned into text or JSON, or read from text.
 */
#ifndef MDBP_MODEL_ACTION_TEXT_FORM_H
#define MDBP_MODEL_ACTION_TEXT_FORM_H

#include "nodes/nodes.h"

/* An expression that names the settings and always has this node's value; NULL if none is known. */
extern Node *text_form_pin(Node *node);

#endif
