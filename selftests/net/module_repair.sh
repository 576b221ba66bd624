#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# vm: only
#
# A router's own traffic, fragments, ICMP and firewalls during a double failure,
# with the module, and with LONG=1 also without and in IPv6.
# lib/stack.sh has the network and most cases.

[[ ${LONG-} == 1 ]] && FAMILIES="4 6"
# shellcheck source=selftests/lib/stack.sh
. "$(dirname "$0")/../lib/stack.sh"

the_daemons_follow_the_module_under_traffic() {
	use_repair tc || return
	lab_traffic_start --pair A D --kind loopback4 --rate 50
	use_mode module && use_mode tc && use_mode module
	traffic_stop
	expect_no_loss
	expect_traffic '.tagged > 0'
}

link_is_gone() {
	! lab_wires ip link show "$1" &>/dev/null
}

# C's daemon has no time to tell the module, which is repairing C's packets.
a_namespace_goes_under_traffic() {
	local space wire

	use_repair module || return
	space=$(lab_netns C) wire=$(lab_wire C A)
	firewall C forward filter counter
	lab_traffic_start --pair A D --pair D A --rate 200
	expect_soon 5 port_is C D stack
	ip netns pids "$space" | xargs kill -KILL
	ip netns delete "$space"
	expect_soon 10 link_is_gone "$wire"
	traffic_stop
	expect_traffic '.lost > 0 and .lost < .sent'
	expect unload_module
}

require_module
require_lab nft tcpdump traceroute ping "$FRR_DAEMONS/zebra"
REPAIR_CASES=()
if [[ ${LONG-} == 1 ]]; then
	REPAIR_CASES=("tcp_survives_two_cuts_that_the_kernel_reports_late tc")
	repair_cases tc
	REPAIR_CASES+=(the_daemons_follow_the_module_under_traffic)
fi
REPAIR_CASES+=("tcp_survives_two_cuts_that_the_kernel_reports_late module")
repair_cases module
ktap_run "${REPAIR_CASES[@]}" a_namespace_goes_under_traffic
