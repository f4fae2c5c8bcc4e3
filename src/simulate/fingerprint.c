/* 128-bit summaries of rows and states. That of a bag is the sum of those of its members. */
#include "postgres.h"

#include "access/tupmacs.h"
#include "common/hashfn.h"
#include "lib/stringinfo.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "common/compat.h"
#include "simulate/fingerprint.h"

struct Printer
{
	TupleDesc desc;
	Oid label;
	FmgrInfo *outputs;
	StringInfoData buffer;
};

static Fingerprint
fingerprint_of_bytes(const void *bytes, int length)
{
	return (Fingerprint){hash_bytes_extended(bytes, length, UINT64CONST(0x9e3779b97f4a7c15)),
	                     hash_bytes_extended(bytes, length, UINT64CONST(0xc2b2ae3d27d4eb4f))};
}

Fingerprint
fingerprint_stir(Fingerprint print)
{
	return fingerprint_of_bytes(&print, sizeof(print));
}

Fingerprint
fingerprint_of_pair(int first, int second)
{
	int pair[] = {first, second};

	return fingerprint_of_bytes(pair, sizeof(pair));
}

Fingerprint
fingerprint_of_text(const char *text)
{
	return fingerprint_of_bytes(text, strlen(text));
}

static Fingerprint
fingerprint_of_datum(Datum value, bool isnull, Oid type)
{
	int16 length;
	bool by_value;

	if (isnull)
		return (Fingerprint){0, 0};
	get_typlenbyval(type, &length, &by_value);
	if (by_value)
		return fingerprint_of_bytes(&value, sizeof(value));
	if (length == -1)
		value = PointerGetDatum(PG_DETOAST_DATUM(value));
	return fingerprint_of_bytes(DatumGetPointer(value), (int) datumGetSize(value, false, length));
}

Fingerprint
fingerprint_of_parameters(ParamListInfo parameters, const Bitmapset *numbers)
{
	Fingerprint print = {0, 0};

	foreach_member (number, numbers)
	{
		const ParamExternData *given = &parameters->params[number - 1];

		print = fingerprint_add(fingerprint_stir(print),
		                        fingerprint_of_datum(given->value, given->isnull, given->ptype));
	}
	return print;
}

Printer *
printer_make(TupleDesc desc, Oid label)
{
	Printer *printer = palloc(sizeof(Printer));

	printer->desc = desc;
	printer->label = label;
	printer->outputs = palloc0(sizeof(FmgrInfo) * desc->natts);
	initStringInfo(&printer->buffer);
	for (int i = 0; i < desc->natts; i++)
	{
		Oid function;
		bool is_varlena;

		if (TupleDescAttr(desc, i)->attisdropped)
			continue;
		getTypeOutputInfo(TupleDescAttr(desc, i)->atttypid, &function, &is_varlena);
		fmgr_info(function, &printer->outputs[i]);
	}
	return printer;
}

static void
append_value(Printer *printer, int i, Datum value)
{
	Form_pg_attribute column = TupleDescAttr(printer->desc, i);

	/* Its bits are quicker than its text, and no setting rounds them. */
	if (column->attbyval)
	{
		Datum bits;

		store_att_byval(&bits, value, column->attlen);
		appendBinaryStringInfo(&printer->buffer, (char *) &bits, column->attlen);
		return;
	}

	char *text = OutputFunctionCall(&printer->outputs[i], value);

	appendBinaryStringInfo(&printer->buffer, text, strlen(text) + 1);
}

Fingerprint
fingerprint_of_row(Printer *printer, Row row, const Bitmapset *ignored)
{
	StringInfo buffer = &printer->buffer;

	resetStringInfo(buffer);
	appendBinaryStringInfo(buffer, (char *) &printer->label, sizeof(Oid));
	for (int i = 0; i < printer->desc->natts; i++)
	{
		char mark = bms_is_member(i + 1, ignored) ? '?' : row.nulls[i] ? '-' : '+';

		appendStringInfoCharMacro(buffer, mark);
		if (mark == '+')
			append_value(printer, i, row.values[i]);
	}
	return fingerprint_of_bytes(buffer->data, buffer->len);
}

HTAB *
fingerprint_table(Size entry_size)
{
	HASHCTL control = {
		.keysize = sizeof(Fingerprint), .entrysize = entry_size, .hcxt = CurrentMemoryContext};

	return hash_create("mdbp fingerprints", 16, &control, HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
}

bool
fingerprint_is_new(HTAB *table, Fingerprint print)
{
	bool found;

	(void) hash_search(table, &print, HASH_ENTER, &found);
	return !found;
}
