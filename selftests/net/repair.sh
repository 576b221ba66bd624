#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Repair with no help from the IGP: every ospfd on Abilene is stopped, and then
# two links are cut. Whatever crosses the network now, unloop carried.
#
#   Seattle ---- Denver --- KansasCity -X- Indianapolis - Chicago - NewYork
#         \     X               |               |                      |
#        Sunnyvale - LosAngeles - Houston --- Atlanta ------- Washington

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab tcpdump traceroute "$FRR_DAEMONS/zebra"
use_scratch

# Leaves the lab as it is if an earlier case has broken it already.
broken() {
	use_abilene --dead 120 || return
	[[ -e $LAB_DIR/broken ]] && return
	lab_igp_signal STOP && lab_cut Indianapolis KansasCity Denver Sunnyvale && : >"$LAB_DIR/broken"
	expect_soon 10 delivers
}

# FRRouting/frr 15589: a backup that is shown but never takes over.
two_cuts_are_repaired() {
	broken || return
	traffic --count 20
	expect_no_loss
	expect_no_loop
	expect_traffic '.tagged > 0 and .leaked == 0'
	expect test "$(lab_counter repair)" -gt 0
	expect_json "$(lab_ask status Indianapolis KansasCity Denver Sunnyvale | jq -s .)" 'all(.ports.down == 1)'
}

no_option_reaches_an_edge() {
	local router

	broken || return
	capture_link core Houston Atlanta
	for router in "${LAB_ROUTERS[@]}"; do
		capture_start "$router" "host:$router" eth0
	done
	traffic --count 20
	for router in core "${LAB_ROUTERS[@]}"; do
		capture_stop "$router"
	done
	expect test "$(capture_count core "$WITH_OPTION")" -gt 0
	for router in "${LAB_ROUTERS[@]}"; do
		expect test "$(capture_count "$router" udp)" -gt 0
		expect_eq "$(capture_count "$router" "$WITH_OPTION")" 0 "the number of options at $router's host"
	done
}

trace_prints_the_captured_path() {
	local from to

	broken || return
	traffic --count 3 --paths
	while read -r from to; do
		unloop trace "$ABILENE" "$from" "$to" --json \
			--fail-link Indianapolis KansasCity --fail-link Denver Sunnyvale
	done < <(jq -r '.flows[] | "\(.from) \(.to)"' <<<"$TRAFFIC") >"$SCRATCH/traces"
	# shellcheck disable=SC2016
	expect_traffic '[.flows[].paths[].path] == [$traces[].path] and ($traces | length) == 110' \
		--slurpfile traces "$SCRATCH/traces"
}

# cilium 22611: a hop missing from traceroute.
each_router_lowers_the_ttl_once() {
	broken || return
	traffic --count 3 --paths
	expect_traffic 'all(.flows[]; .min_hops == .max_hops and .max_hops == (.paths[0].path | length))'
}

# The router that owns an address, as lab_path names it.
owner() {
	local router

	for router in "${LAB_ROUTERS[@]}"; do
		lab_exec "$router" ip -brief address | grep -qF " $1/" && echo "$router" && return
	done
	echo "$1"
}

traceroute_shows_the_repair_path() {
	local target address seen=()

	broken || return
	target=$(lab_address Denver)
	while read -r _ address _; do
		seen+=("$(owner "$address")")
	done < <(lab_host Chicago traceroute -n -q 1 -N 1 -w 2 -m 12 "$target" | tail -n +2)
	expect_eq "${seen[*]}" "$(lab_path Chicago Denver | jq -r '.path | join(" ")') $target" "the route"
}

offloads() {
	local router device

	for router in "${LAB_ROUTERS[@]}"; do
		for device in $(lab_exec "$router" ls /sys/class/net); do
			[[ $device == lo ]] || lab_exec "$router" ethtool -K "$device" tx "$1" rx "$1" gro "$1"
		done
	done >/dev/null
}

# xdp-tutorial 160: TCP fails over veth. The hosts verify every checksum.
transfers_arrive_intact() {
	local target

	broken && offloads "$1" || return
	lab_host Denver ethtool -K eth0 rx off >/dev/null
	head -c 4M /dev/urandom >"$SCRATCH/sent"
	target=$(lab_address Denver)
	lab_spawn_host Denver sink socat -u "TCP$FAMILY-LISTEN:5001,reuseaddr" "CREATE:$SCRATCH/got"
	[[ $FAMILY == 6 ]] && target=[$target]
	expect lab_host Chicago timeout 20 socat -u "OPEN:$SCRATCH/sent" "TCP:$target:5001,retry=50,interval=0.1"
	expect_soon 10 cmp -s "$SCRATCH/sent" "$SCRATCH/got"
	traffic --pair Chicago Denver --size full --count 20
	expect_traffic '.lost == 0 and .tagged == .sent'
	expect_eq "$(lab_host Denver nstat -saz | awk '/CsumErrors/ { n += $2 } END { print n }')" 0 \
		"the number of bad checksums"
}

# The same failures, with the kernel on its own.
without_unloop_they_are_not_repaired() {
	broken && lab_stop || return
	traffic --pair Chicago Denver --count 5
	expect_traffic '.received == 0'
}

ktap_run two_cuts_are_repaired no_option_reaches_an_edge trace_prints_the_captured_path \
	each_router_lowers_the_ttl_once traceroute_shows_the_repair_path \
	"transfers_arrive_intact on" "transfers_arrive_intact off" without_unloop_they_are_not_repaired
