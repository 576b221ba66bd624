#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Abilene under all-pairs traffic, through each kind of event. These cases ask
# what was lost and whether anything looped; tools/demo says how long it took.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab tcpdump "$FRR_DAEMONS/zebra"

abilene() {
	use_abilene --externals 110 --dead 10
}

# through COMMAND...: traffic from before the event until all has settled.
through() {
	lab_traffic_start --kind "host$FAMILY" --kind "external$FAMILY" --size 16 --size full --deal \
		--rate 50 || return
	expect "$@"
	expect lab_settle
	traffic_stop
	expect_no_loop
	expect_traffic '.leaked == 0 and .duplicated == 0'
}

a_quiet_network_carries_no_option() {
	local before

	abilene || return
	before=$(lab_counter forward)
	capture_start quiet wires any
	traffic --kind "host$FAMILY" --kind "external$FAMILY" --count 20
	capture_stop quiet
	expect_no_loss
	expect_traffic '.tagged == 0'
	expect_traffic ".frames <= $(($(lab_counter forward) - before))"
	expect test "$(capture_count quiet udp)" -gt 0
	expect_eq "$(capture_count quiet "$WITH_OPTION")" 0 "the number of frames with the option"
}

a_cut() {
	abilene && through lab_cut Indianapolis KansasCity || return
	expect_recovery
}

a_restore_loses_nothing() {
	abilene && lab_cut Indianapolis KansasCity && lab_settle
	through lab_restore
	expect_no_loss
}

a_double_cut() {
	abilene && through lab_cut Indianapolis KansasCity Denver Sunnyvale || return
	expect_recovery
	through lab_restore
	expect_no_loss
}

a_cost_change_loses_nothing() {
	abilene || return
	through lab_cost Indianapolis KansasCity 10000
	expect_no_loss
	through lab_cost Indianapolis KansasCity 548
	expect_no_loss
}

a_router_fails_and_returns() {
	local others='.flows | map(select(.from != "KansasCity" and .to != "KansasCity"))'

	abilene && through lab_fail KansasCity || return
	expect_recovery "$others"
	through lab_revive KansasCity
	expect_traffic "$others"' | all(.lost == 0)'
}

ktap_run a_quiet_network_carries_no_option a_cut a_restore_loses_nothing a_double_cut \
	a_cost_change_loses_nothing a_router_fails_and_returns
