/* A ground system as its parts were given. */
#ifndef MDBP_SEARCH_GROUND_RECORDS_H
#define MDBP_SEARCH_GROUND_RECORDS_H

#include "search/ground.h"
#include "search/ints.h"

typedef struct ClauseRecord
{
	int gate;
	int first; /* in Ground.literals */
	int count;
} ClauseRecord;

typedef struct InstanceRecord
{
	int kind;
	int place;
} InstanceRecord;

typedef struct MoveRecord
{
	int instance;
	int from;
	int to;
	int condition;
	int label;
} MoveRecord;

typedef struct EffectRecord
{
	int move;
	int write;
	int condition;
	int fact;
} EffectRecord;

struct Ground
{
	Ints facts; /* by node: its number among the facts, from 1; 0 for a gate */
	int nfacts;
	Ints literals;
	Ints goals;

	/* Each holds records of one type, end to end. */
	Ints clauses;
	Ints instances;
	Ints moves;
	Ints effects;
};

#define RECORD_WIDTH(type) ((int) (sizeof(type) / sizeof(int)))
#define RECORD_COUNT(type, ints) ((ints).count / RECORD_WIDTH(type))
#define RECORDS(type, ints) ((const type *) (ints).items)

#endif
