EXTENSION = mdbp
MODULE_big = mdbp
PGFILEDESC = "mdbp - query stability under business processes"
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c src/*/*/*.c)))
DATA_built = sql/mdbp--1.0.sql
REGRESS = $(sort $(basename $(notdir $(wildcard expected/*.out))))

PG_CONFIG ?= pg_config
XML2_CONFIG ?= xml2-config
PG_CPPFLAGS = -Isrc $(shell $(XML2_CONFIG) --cflags)
PG_CFLAGS = -Wno-declaration-after-statement -MMD -MP
SHLIB_LINK = -Wl,-Bsymbolic $(shell $(XML2_CONFIG) --libs)
EXTRA_CLEAN = $(OBJS:.o=.d)
override with_llvm = no

PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
-include $(OBJS:.o=.d)

sql/mdbp--1.0.sql: $(sort $(wildcard sql/install/*.sql))
	cat $^ > $@
