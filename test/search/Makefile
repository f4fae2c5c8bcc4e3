# The search alone, as a test module. Build it elsewhere: make -C DIRECTORY -f THIS_FILE.
here := $(dir $(abspath $(lastword $(MAKEFILE_LIST))))
src := $(here)../../src

MODULE_big = ground_test
OBJS = ground_test.o attempt.o subtransaction.o settings.o $(notdir $(patsubst %.c,%.o,$(wildcard $(src)/search/*.c $(src)/search/*/*.c)))
vpath %.c $(here) $(src)/search $(src)/search/clingo $(src)/common

PG_CONFIG ?= pg_config
PG_CPPFLAGS = -I$(src)
PG_CFLAGS = -Wno-declaration-after-statement
SHLIB_LINK = -Wl,-Bsymbolic
override with_llvm = no

PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
