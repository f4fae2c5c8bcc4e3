/* The report, on a Simulation's present state. */
#ifndef MDBP_SIMULATE_REPORT_H
#define MDBP_SIMULATE_REPORT_H

#include "simulate/reading.h"

extern Reading *report_reading(Simulation *sim);

/* Whether the report could be run on the present state. Notes the doubt if not, and any gap. */
extern bool report_is_faithful(Simulation *sim);

#endif
