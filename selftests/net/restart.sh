#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A daemon that is starved, killed or replaced must not cost a packet
# (FRRouting/frr 7949), and one that stays away must leave the kernel in charge.

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"
require_lab tc "$FRR_DAEMONS/zebra"

ring() {
	use_ring --family dual --unloop --set 'lease 3s'
}

failures() {
	lab_ask "show ports" "$@" | jq -s '[.[].ports[].failures] | add'
}

# replace SIGNAL: each daemon in turn.
replace() {
	local router counted

	ring || return
	lab_traffic_start --rate 100
	for router in "${LAB_ROUTERS[@]}"; do
		counted=$(lab_counter forward "$router")
		lab_signal "$1" unloopd "$router"
		expect_soon 5 not status_is "$router" .ports
		lab_start "$router"
		expect lab_protect full
		expect test "$(lab_counter forward "$router")" -gt "$counted"
	done
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect_eq "$(failures)" 0 "failures of ports"
}

# B's repair crosses A and E, which have no daemon.
orphans_forward() {
	ring || return
	lab_igp_signal STOP
	lab_kill A E
	lab_cut B C
	traffic --pair B C --count 20
	expect_traffic '.lost == 0 and .tagged > 0'
	lab_restore
	lab_igp_signal CONT
	lab_start A E
	expect lab_settle
}

# B's new daemon knows only the new view, in which A is its way to C. A has yet to
# install that, and sends such packets back.
replace_in_mid_convergence() {
	ring || return
	lab_set 'install-delay 1500ms' A
	lab_traffic_start --rate 100
	lab_kill B
	lab_cost B C 1000
	expect_soon 5 status_is E '.areas[0].next != null'
	lab_start B
	expect lab_settle
	traffic_stop
	expect_no_loss
	expect_no_loop
	lab_set 'install-delay 0' A
	lab_cost B C 10
	expect lab_settle
}

stall_past_the_lease() {
	ring || return
	lab_traffic_start --rate 100
	lab_signal STOP unloopd D
	expect_soon 10 status_is C '.protection == "partial" and (.reason | test("stood down"))'
	lab_signal CONT unloopd D
	expect lab_protect full
	traffic_stop
	expect_no_loss
	expect test "$(lab_counter pass_lease D)" -gt 0
	expect_eq "$(failures D)" 0 "failures of D's ports"
}

igp_restart_and_reboot() {
	ring || return
	lab_traffic_start --pair A C --pair C A --pair B S --rate 100
	lab_igp_stop E
	lab_igp_start E
	expect lab_settle
	lab_fail D
	lab_revive D
	expect lab_settle
	traffic_stop
	expect_no_loss
	expect_no_loop
}

detach_after_a_crash() {
	local clean

	ring || return
	lab_stop B
	clean=$(footprint B)
	lab_start B
	expect lab_protect full
	expect_status 1 lab_unloop B detach
	expect_match "$OUTPUT" "is running"
	lab_traffic_start --rate 100
	lab_kill B
	expect test "$(footprint B)" != "$clean"
	expect_status 0 lab_unloop B detach
	expect lab_protect partial
	traffic_stop
	expect_no_loss
	expect_eq "$(footprint B)" "$clean" "what is left on B"
}

ktap_run "replace KILL" "replace USR2" orphans_forward replace_in_mid_convergence \
	stall_past_the_lease igp_restart_and_reboot detach_after_a_crash
