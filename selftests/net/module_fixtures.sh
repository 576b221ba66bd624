#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: only
#
# The stack path's packet fixtures on this kernel, without the module and with
# it, and then the module's coming and going. The tables are static.

# shellcheck source=selftests/lib/stack.sh
. "$(dirname "$0")/../lib/stack.sh"

# nested PROGRAM: a skip inside is a failure, since this kernel has all that they need.
nested() {
	unload_module
	expect_status 0 "$UNLOOP_BUILD/selftests/$1" || return
	note "$OUTPUT"
	expect not grep -q '# SKIP' <<<"$OUTPUT"
}

# Slow, for all the firewall modules that it loads.
survey() {
	need_long && nested bpf/stack_survey
}

require_root
require_module
modprobe -qa tun vxlan
# The host's kernel may lack some of what a configuration asks for.
differential() {
	local seeds=${LONG:+200}

	SEEDS=${seeds:-3} nested bpf/differential
}

ktap_run differential "nested bpf/"{tc_forward,tc_fit,tc_room,tc_fallback} survey "nested module/cycles"
