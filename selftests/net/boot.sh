#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A router boots, and one of its links goes silent when the IGP has brought it
# up but unloopd has not yet tried it. Transit traffic must stay on the detour.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab "$FRR_DAEMONS/zebra"

# port_is ROUTER INTERFACE FILTER
port_is() {
	lab_ask "show ports" "$1" | jq -e --arg name "$2" ".ports[] | select(.interface == \$name) | $3" >/dev/null
}

has_whole_view() {
	lab_ask "show views" "$1" | jq -e 'any(.views[]; .role == "base" and .links == 3)' >/dev/null
}

a_link_that_never_answers_carries_no_transit() {
	local repaired

	use_lab - --unloop --dead 6 --set "$PATIENT_PROBES" <<-END || return
		A R 1
		R B 1
		A B 10
	END
	lab_kill R && lab_unloop R detach >/dev/null && lab_fail R && expect lab_settle || return
	repaired=$(lab_counter repair A B)
	lab_traffic_start --pair A B --pair B A --rate 100 || return
	lab_revive R
	expect_soon 10 has_whole_view A
	lab_mute R B
	lab_start R
	expect_soon 5 has_whole_view R
	expect port_is R link2 '.state == "waiting" and (.probed | not)'
	expect lab_settle
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect test "$(lab_counter repair A B)" -gt "$repaired"
}

ktap_run a_link_that_never_answers_carries_no_transit
