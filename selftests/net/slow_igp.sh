#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Abilene with an IGP as slow as it ships: its own throttles, and a dead interval
# of 40 s. Unless LONG=1, the hello is quicker and the dead interval is 20 s, to save time.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab "$FRR_DAEMONS/zebra"

abilene() {
	if [[ ${LONG-} == 1 ]]; then
		use_abilene --timers default
	else
		use_abilene --timers hello --dead 20
	fi
}

# FRRouting/frr 9323. The second event's LSAs are held back or thrown away.
a_second_cut_within_a_second() {
	abilene && lab_traffic_start || return
	lab_cut Indianapolis KansasCity
	sleep 0.3
	lab_cut Denver KansasCity
	expect lab_settle
	traffic_stop
	expect_no_loop
	expect_recovery
	expect_traffic '.tagged > 0'
	lab_restore
	expect lab_settle
}

# FRRouting/frr 2889. One link goes silent, and another loses one direction.
a_repair_outlasts_the_dead_interval() {
	abilene && lab_traffic_start --rate 20 || return
	lab_mute Indianapolis KansasCity
	lab_mute --one-way Sunnyvale Denver
	sleep $((${LONG:-0} == 1 ? 30 : 15))
	expect not lab_converged >/dev/null
	expect lab_settle
	traffic_stop
	expect_no_loop
	expect_recovery
	expect_traffic 'any(.flows[]; .tagged > .sent / 2)'
}

ktap_run a_second_cut_within_a_second a_repair_outlasts_the_dead_interval
