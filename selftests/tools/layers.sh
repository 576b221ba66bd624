#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tools/layers, on small trees and objects that keep its rules or break one.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

# judge STATUS FILE HEADER [SPELLING]: in a tree of only these two.
judge() {
	local tree

	tree=$(mktemp -d -p "$SCRATCH")
	mkdir -p "$tree/${2%/*}" "$tree/${3%/*}"
	touch "$tree/$3"
	echo "#include ${4:-\"${3#user/}\"}" >"$tree/$2"
	expect_status "$1" env -C "$tree" "$TREE/tools/layers" includes || return
	(($1 == 0)) || expect_eq "$OUTPUT" "$2:1: may not include $3"
}

includes_may_go_down() {
	judge 0 bpf/shared/a.h bpf/shared/b.h '"b.h"'
	judge 0 bpf/tc/a.h bpf/maps.h
	judge 0 bpf/a.bpf.c bpf/xdp/b.h
	judge 0 user/scheme/a.c user/topo/b.h
	judge 0 user/router/a.c bpf/shared/b.h
	judge 0 user/sim/a.c user/router/b.h
	judge 0 user/daemon/a.c user/igp/b.h
}

includes_may_not_go_up_or_across() {
	judge 1 bpf/tc/a.h user/util/b.h
	judge 1 bpf/shared/a.h bpf/maps.h
	judge 1 bpf/tc/a.h bpf/xdp/b.h
	judge 1 bpf/xdp/a.h bpf/tc/b.h
	judge 1 bpf/maps.h bpf/tc/b.h
	judge 1 user/util/a.c bpf/shared/b.h
	judge 1 user/topo/read/a.c user/igp/b.h
	judge 1 user/topo/a.c user/scheme/b.h
	judge 1 user/scheme/a.c user/router/b.h
	judge 1 user/router/a.c user/kernel/b.h
	judge 1 user/igp/a.c user/daemon/b.h
	judge 1 user/stack/a.c user/cli/b.h
	judge 1 user/sim/a.c user/daemon/b.h
	judge 1 user/daemon/a.c bpf/maps.h
	judge 1 selftests/unit/a.c bpf/tc/b.h
}

no_spelling_hides_an_include() {
	judge 1 user/sim/a.c user/daemon/b.h '"../daemon/b.h"'
	judge 1 user/sim/a.c user/daemon/b.h '<daemon/b.h>'
	judge 1 user/sim/a.c user/daemon/b.h '"user/daemon/b.h"'
}

# compile NAME SOURCE
compile() {
	printf '#include <%s.h>\n' stdio stdlib string time unistd | cat - <(echo "$2") |
		cc -O2 -fPIE -xc -c -o "$SCRATCH/$1.o" -
}

# purity STATUS SOURCE [COMPLAINT]
purity() {
	compile util 'int vec_grow(void) { return 1; } void log_say(void) { puts("said"); }'
	compile core "$2"
	expect_status "$1" "$TREE/tools/layers" pure "$SCRATCH/core.o" -- "$SCRATCH/util.o" || return
	expect_eq "$OUTPUT" "${3:+$SCRATCH/core.o: $3}"
}

a_pure_object_passes() {
	purity 0 'const char *const names[] = { "a", "b" }; int vec_grow(void);
		char *f(int i) { return vec_grow() ? strdup(names[i]) : malloc(i); }'
}

state_and_io_fail() {
	purity 1 'int count = 1;' 'may not keep state in count'
	purity 1 'static int count; int f(void) { return ++count; }' 'may not keep state in count'
	purity 1 'int f(struct timespec *t) { return clock_gettime(1, t); }' 'may not use clock_gettime'
	purity 1 'int f(void) { return getpid(); }' 'may not use getpid'
	purity 1 'int f(void) { return rand(); }' 'may not use rand'
	purity 1 'void log_say(void); void f(void) { log_say(); }' 'may not use log_say'
	purity 1 'void fib_read(void); void f(void) { fib_read(); }' 'may not use fib_read'
}

a_missing_object_is_no_pass() {
	expect_status 1 "$TREE/tools/layers" pure "$SCRATCH/none.o" --
}

require_programs cc nm
use_scratch
ktap_run includes_may_go_down includes_may_not_go_up_or_across no_spelling_hides_an_include \
	a_pure_object_passes state_and_io_fail a_missing_object_is_no_pass
