# shellcheck shell=bash
# What the scripts share. Sourcing it makes $scratch, a directory that goes when the script ends,
# together with any cluster started in it.
set -euo pipefail

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
pg_config=${PG_CONFIG:-pg_config}
scratch=$(mktemp -d "${TMPDIR:-/tmp}/mdbp.XXXXXX")
stop_commands=()

clean_up() {
	local command
	for command in "${stop_commands[@]}"; do eval "$command" >/dev/null 2>&1 || true; done
	rm -rf "$scratch"
}
trap clean_up EXIT

die() {
	echo "$(basename "$0"): $*" >&2
	exit 1
}

as_root() {
	if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

# PostgreSQL refuses to run as root.
as_server() {
	if [ "$(id -u)" = 0 ]; then (cd "$scratch" && runuser -u postgres -- "$@"); else "$@"; fi
}

give_to_server() {
	[ "$(id -u)" != 0 ] || chown postgres "$@"
}

# Where slow-to-make things are kept between runs. Programs in it get run, so it must be our own.
cache_directory() {
	local dir=${MDBP_CACHE:-${TMPDIR:-/tmp}/mdbp-cache-$(id -u)}
	mkdir -p "$dir"
	if [ -L "$dir" ] || [ ! -O "$dir" ]; then die "$dir belongs to someone else"; fi
	echo "$dir"
}

postgres_major() {
	"$pg_config" --version | sed 's/^PostgreSQL \([0-9]*\).*/\1/'
}

# The Debian mirror that this machine's apt uses.
debian_mirror() {
	local mirrors
	# shellcheck disable=SC2016
	local query=(apt-get indextargets --format '$(REPO_URI)' 'Identifier: Packages' 'Label: Debian')
	[ -n "$("${query[@]}")" ] || as_root apt-get -qq update >&2
	mirrors=$("${query[@]}")
	[ -n "$mirrors" ] || die "apt is configured with no Debian mirror"
	head -n 1 <<<"$mirrors"
}

# copy_sources DIR: the checkout without what was built in it, for a build with other flags.
copy_sources() {
	mkdir -p "$1"
	tar -C "$checkout" -c --exclude=.git --exclude='*.[od]' --exclude='*.so' . |
		tar -C "$1" -x --no-same-owner
}

# stage_postgres ROOT: a private PostgreSQL without mdbp under ROOT, made of links to the real one.
stage_postgres() {
	local root=$1 bindir dir
	bindir=$("$pg_config" --bindir)
	for dir in "$bindir" "$("$pg_config" --pkglibdir)" "$("$pg_config" --sharedir)"; do
		mkdir -p "$root$dir"
		cp -rsn "$dir/." "$root$dir"
	done
	find "$root" -name 'mdbp*' -type l -delete
	# These find their libraries from their own real path.
	cp --remove-destination "$bindir"/{postgres,initdb,pg_ctl} "$root$bindir"
}

# stage_mdbp SOURCES ROOT: builds the extension and installs it under ROOT.
stage_mdbp() {
	MAKEFLAGS='' make -s -C "$1" -j"$(nproc)" install PG_CONFIG="$pg_config" DESTDIR="$2" >/dev/null
}

# create_cluster BINDIR DATADIR
create_cluster() {
	give_to_server "$scratch"
	as_server "$1/initdb" -D "$2" -U postgres -A trust -E UTF8 --locale=C.UTF-8 -N >/dev/null
}

# start_cluster BINDIR DATADIR: listens on a socket in $scratch only, and points clients at it.
start_cluster() {
	unset PGHOSTADDR PGSERVICE PGOPTIONS
	export PGHOST=$scratch PGPORT=5432 PGUSER=postgres PGDATABASE=postgres
	export SERVER_LOG=$scratch/server.log SERVER_PROGRAM=$scratch/postgres PATH=$1:$PATH
	printf '#!/bin/sh\nexec %s "%s/postgres" "$@"\n' "${SERVER_WRAPPER:-}" "$1" >"$SERVER_PROGRAM"
	chmod 755 "$SERVER_PROGRAM"
	stop_commands+=("$(printf '%q ' as_server "$1/pg_ctl" -D "$2" -m immediate stop)")
	as_server "$1/pg_ctl" -D "$2" -l "$SERVER_LOG" -p "$SERVER_PROGRAM" -w \
		-o "-k $scratch -c listen_addresses= -c fsync=off ${SERVER_OPTIONS:-}" start >/dev/null ||
		die "the server did not start: $(cat "$SERVER_LOG")"
}
