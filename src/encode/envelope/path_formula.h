/* When an instance can get from one place to another, as one formula over the input instance. */
#ifndef MDBP_ENCODE_ENVELOPE_PATH_FORMULA_H
#define MDBP_ENCODE_ENVELOPE_PATH_FORMULA_H

#include "encode/encoder.h"

/* Nodes of all path formulas together. Beyond this the exact search follows the paths instead. */
#define PATH_ALLOWANCE 40000

/* Passed for a start place: wherever the instance is today. */
#define FROM_TODAYS_PLACE (-1)

/*
 * That a path from the start place ends with one of the transitions, each of its steps enabled by
 * the given formulas (by transition number). A formula of more than *allowance nodes is replaced
 * by one that leaves most steps unknown; the allowance goes down by what is used.
 */
extern Formula *path_formula(const EncodedNet *encoded, Formula **enabled, int start, List *last,
                             int *allowance);

#endif
