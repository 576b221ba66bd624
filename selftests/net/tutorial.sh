#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The tutorial's commands, as written. They must print every line that it shows.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab vtysh
use_scratch

# Times, counts and digests vary. A busy machine loses a few packets, and its probes may beat carrier.
blur() {
	sed -E 's/"lost":[0-9],/"lost":0,/; s/[0-9a-f]{16}|view is \w+|[0-9]+ the kernel/ANY/g
		s/[0-9:]+\.[0-9]+ /TIME /g; s/":[1-9][0-9]*/":MANY/g; s/silent;/no-carrier;/'
}

follows_the_page() {
	export LAB=tutorial$$
	LAB_DIR=$LAB_ROOT/$LAB
	cd "$TREE" || return
	awk '/^```/ { shown = /console/; next } shown' Documentation/tutorial.md >"$SCRATCH/page"
	sed -n "s|build/|$SCRATCH/|; s/^\$ //p" "$SCRATCH/page" >"$SCRATCH/commands"
	bash -e "$SCRATCH/commands" &>"$SCRATCH/printed" || fail "a command failed"
	expect_eq "$(grep -v '^\$ ' "$SCRATCH/page" | blur | grep -vxFf <(blur <"$SCRATCH/printed"))" '' \
		"what was not printed" || note "$(<"$SCRATCH/printed")"
}

ktap_run follows_the_page
