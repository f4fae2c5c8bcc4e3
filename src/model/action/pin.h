/* Making a rule mean, under any settings, what it means under the present ones. */
#ifndef MDBP_MODEL_ACTION_PIN_H
#define MDBP_MODEL_ACTION_PIN_H

#include "model/action/source.h"

/* A copy of the analysed query in which nothing follows the settings, or an error. */
extern Query *pin_query(const ActionSource *source, Query *query);

#endif
