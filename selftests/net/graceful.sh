#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# B's OSPF restarts gracefully under traffic, and nothing may move (FRRouting/frr
# 9983). It stays away for longer than the dead interval, and then hears A well
# before C, so that unloopd is sure to meet a restart that is half done.

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"

DEAD=6

# Every view and every change of a port is in the logs.
moves() {
	local router

	for router in "${LAB_ROUTERS[@]}"; do
		lab_log "$router" | grep -E 'view is|gone from|link[0-9]+ to ' | sed "s/^/$router: /"
	done
}

hears_only_a() {
	[[ $(_lab_igp adjacencies "${LAB_NUMBER[B]}" | sort -u) == "$(lab_interface B A)" ]]
}

ring() {
	cat "$TREE/selftests/lib/ring.txt"
}

# Until B hears C it has nothing of area 1, not even an LSA of its own.
areas() {
	printf '%s\n' "A B 10" {"B C","C D","D E","E C"}" 10 area=1"
}

# half_restart IGP FAMILY LINK NETWORK
half_restart() {
	use_lab - --igp "$1" --family "$2" --link "$3" --dead "$DEAD" --graceful --unloop \
		--set "$PATIENT_PROBES" < <("$4") || return
	expect lab_settle || return
	before=$(moves) forwarded=$(lab_counter forward B)
	lab_traffic_start --rate 50 --paths
	expect lab_igp_leave B || return
	sleep $((DEAD + 1))
	lab_exec B nft "table inet deaf { chain input { type filter hook input priority 0;" \
		"iifname $(lab_interface B C) meta l4proto 89 drop; }; }"
	expect lab_igp_start B && expect_soon 20 hears_only_a || return
	# unloopd asks at least once a second. A BIRD that finishes within MinLSInterval
	# of learning its own LSA flushes that, and every router loses its way through it.
	[[ $1 != bird ]] || sleep 5
	sleep 1.5
	note "$(lab_ask status B | jq -r .igp_error)"
	expect status_is B '.igp_error != null and .protection == "full"'
	return 0
}

finish_restart() {
	lab_exec B nft delete table inet deaf
	expect_soon 30 status_is B '.igp_error == null'
	expect lab_settle
	traffic_stop
}

nothing_moves() {
	half_restart "$@" || return
	finish_restart
	expect_no_loss
	expect_no_loop
	expect_traffic '.tagged == 0 and all(.flows[]; .paths | length == 1)'
	expect test "$(lab_counter forward B)" -gt "$forwarded"
	expect_eq "$(diff <(echo "$before") <(moves))" "" "what moved"
}

# B's kernel has no other route to A, and gets none until the restart is over.
a_failure_meanwhile_is_repaired() {
	half_restart "$@" || return
	traffic_stop
	lab_cut A B
	expect_soon 5 delivers --pair B A
	traffic --pair B A --count 20
	expect_traffic '.lost == 0'
	expect_no_loop
	expect_eq "$(lab_exec B ip route show "$(lab_address A loopback4)" | grep -v linkdown)" "" "B's route"
	lab_down
}

long() {
	need_long && "$@"
}

require_lab nft bird "$FRR_DAEMONS/zebra"
# On broadcast links BIRD 2.0.12 hangs in such a restart, also without unloop.
ktap_run "nothing_moves ospf 4 p2p areas" \
	"a_failure_meanwhile_is_repaired ospf 4 p2p ring" \
	"long nothing_moves "{"ospf "{4,6}" p2p ring","ospf 4 broadcast ring","bird dual p2p ring"}
