/* Learning that something which the guard has cached may have changed. */
#ifndef MDBP_GUARD_EVAL_WATCH_H
#define MDBP_GUARD_EVAL_WATCH_H

/* Grows when a watched relation changes, or any function, schema, role or enum label. */
extern uint64 watch_generation(void);

/* Call it before reading the relation's definition, and again in each generation. */
extern void watch_relation(Oid relid);

#endif
