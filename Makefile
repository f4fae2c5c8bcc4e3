EXTENSION = mdbp
MODULE_big = mdbp
PGFILEDESC = "mdbp - query stability under business processes"
OBJS = $(patsubst %.c,%.o,$(sort $(wildcard src/*/*.c src/*/*/*.c)))
DATA = $(wildcard sql/mdbp--*.sql)
REGRESS = $(sort $(basename $(notdir $(wildcard expected/*.out))))
ISOLATION = $(sort $(basename $(notdir $(wildcard test/isolation/specs/*.spec))))
ISOLATION_OPTS = --inputdir=test/isolation --load-extension=mdbp

PG_CONFIG ?= pg_config
XML2_CONFIG ?= xml2-config
PG_CPPFLAGS = -Isrc $(shell $(XML2_CONFIG) --cflags 2>/dev/null)
PG_CFLAGS = -Wno-declaration-after-statement -MMD -MP
SHLIB_LINK = -Wl,-Bsymbolic $(shell $(XML2_CONFIG) --libs)
EXTRA_CLEAN = $(OBJS:.o=.d)
override with_llvm = no

# Without PostgreSQL this file must still parse, so that "make demo" can install it.
PGXS := $(wildcard $(shell $(PG_CONFIG) --pgxs 2>/dev/null))
ifneq ($(PGXS),)
include $(PGXS)
-include $(OBJS:.o=.d)
else
all install installcheck clean:
	$(error PostgreSQL's server headers were not found with "$(PG_CONFIG)". Install them or set \
		PG_CONFIG; on Debian, "make demo" installs them)
endif

# The targets below install the Debian packages that they lack. See docs/testing.md.
export PG_CONFIG
.PHONY: demo test bench lint test-pg17 test-pg18 test-upgrade test-sanitize test-valgrind \
	test-sqlsmith test-bi test-packages test-erp dist

demo:
	@scripts/install-packages build
	@scripts/with-cluster psql -X -q -v ON_ERROR_STOP=1 -f examples/university.sql
	@scripts/with-cluster psql -X -q -v ON_ERROR_STOP=1 -f examples/enforce.sql

test:
	@scripts/install-packages test
	@scripts/with-cluster scripts/run-tests $(SUITES)

bench:
	@scripts/install-packages build python3 python3-psycopg2 gringo
	@scripts/with-cluster bench/run $(BENCH)

lint:
	@scripts/install-packages lint
	@scripts/lint $(FILES)

test-pg17:
	@scripts/with-debian 13 make test SUITES='$(SUITES)'

test-pg18:
	@scripts/with-debian 14 make test SUITES='$(SUITES)'

test-upgrade:
	@scripts/install-packages build
	@test/release/upgrade

test-sanitize test-valgrind:
	@test/release/memory $(@:test-%=%) $(SUITES)

QUERIES = 100000
SEED = 1
TIMEOUT = 250ms
test-sqlsmith:
	@scripts/install-packages test sqlsmith
	@scripts/with-cluster test/sqlsmith/fuzz --queries $(QUERIES) --seed $(SEED) --timeout $(TIMEOUT)

test-bi:
	@scripts/install-packages build chromium fonts-liberation
	@scripts/with-cluster test/bi/malloy

test-packages:
	@scripts/install-packages build build-essential debhelper git postgresql-server-dev-all \
		python3 unzip
	@test/release/packages

test-erp:
	@scripts/install-packages build python3
	@scripts/with-cluster test/erp/with-tryton test/erp/month-end
	@scripts/with-cluster test/erp/with-tryton test/erp/draft

DIST_DIR = .
DIST_NAME = mdbp-$(shell sed -n 's/^  "version": "\(.*\)",/\1/p' META.json)
dist:
	git archive --prefix=$(DIST_NAME)/ --output=$(DIST_DIR)/$(DIST_NAME).zip HEAD
