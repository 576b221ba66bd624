#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A router's own traffic, fragments, ICMP and firewalls during a double failure,
# with tc alone. lib/stack.sh has the network and most cases.

FAMILIES="4 6"
# shellcheck source=selftests/lib/stack.sh
. "$(dirname "$0")/../lib/stack.sh"

# What the repair needs of A's stack, as text.
changes() {
	lab_exec A sh -c 'ip rule; ip -6 rule; ip route show table all; ip -d neighbor;
		grep -H 2 /proc/sys/net/ipv4/conf/*/rp_filter' | grep -E '61158|proto 158|rp_filter'
}

has_changes() {
	[[ $(changes) == *61158*rp_filter* ]]
}

# the_stack_is_put_back stop|kill
the_stack_is_put_back() {
	use_repair tc || return
	lab_exec A sysctl -qw net.ipv4.conf.all.rp_filter=1
	expect_soon 5 has_changes
	"lab_$1" A
	if [[ $1 == kill ]]; then
		expect has_changes
		expect_status 0 lab_unloop A detach
	fi
	expect_eq "$(changes)" "" "what is left"
	lab_down
}

require_lab nft tcpdump traceroute ping "$FRR_DAEMONS/zebra"
repair_cases tc
ktap_run "tcp_survives_two_cuts_that_the_kernel_reports_late tc" "${REPAIR_CASES[@]}" \
	"the_stack_is_put_back "{stop,kill}
