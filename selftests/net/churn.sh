#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Links that flap (coloclue/kees 26), a partition that heals, and a prefix that moves.

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"
require_lab ping "$FRR_DAEMONS/zebra"

ring() {
	use_ring --unloop --dead 4 --config all ospfd $'router ospf\n redistribute connected'
}

expect_one_view() {
	expect lab_settle
	expect_json "$(lab_ask status | jq -s .)" '[.[].areas[].base] | unique | length == 1'
	traffic --count 10
	expect_no_loss
	expect_traffic '.tagged == 0'
}

# blip A B: the link is silent for longer than a false alarm, which gets no hold-down.
blip() {
	lab_mute "$1" "$2"
	expect_soon 5 port_is "$1" "$2" '.state == "silent"'
	expect_soon 5 port_is "$2" "$1" '.state == "silent"'
	sleep 0.15
	lab_restore
	expect_soon 5 port_is "$1" "$2" '.state == "held"'
}

# One failure, however often the link comes and goes within its hold-down.
fast_flaps() {
	ring || return
	lab_set 'hold-down 3s'
	lab_traffic_start --rate 100
	for _ in 1 2 3 4 5; do
		blip A B
	done
	lab_set 'hold-down 1s'
	expect lab_settle
	traffic_stop
	expect_no_loop
	expect_traffic '.tagged > 0 and all(.flows[]; .gaps | length <= 1)'
	expect port_is A B '.state == "up" and .failures == 1'
}

# The IGP hears of neither failure. Only the link in hold-down leads from A to C.
a_held_link_carries_what_has_no_other_way() {
	local repaired

	ring || return
	lab_set 'hold-down 60s'
	lab_igp_signal STOP
	blip B C
	repaired=$(lab_counter repair B)
	lab_mute D E
	expect_soon 5 port_is E D '.state == "silent"'
	expect_soon 5 reaches A C
	expect port_is B C '.state == "held"'
	expect test "$(lab_counter repair B)" -gt "$repaired"
	lab_set 'hold-down 1s'
	lab_restore && lab_igp_signal CONT
	expect lab_settle
}

reaches() {
	lab_traffic --pair "$1" "$2" --pair "$2" "$1" --count 5 | jq -e '.lost == 0' >/dev/null
}

# Each side changes while apart, so that they meet with no view in common.
partition() {
	ring || return
	lab_traffic_start --rate 50
	lab_cut A B D E
	expect lab_settle
	lab_cost A E 20
	lab_cost B C 30
	expect lab_settle
	lab_restore
	expect lab_settle
	traffic_stop
	expect_no_loop
	expect_one_view
}

answers() {
	lab_host "$1" ping -qc 1 -W 1 192.0.2.1 >/dev/null &&
		lab_ask "route get 192.0.2.1" "$1" |
		jq -e --arg exit "$(lab_address "$2" loopback4)" '.exits == [$exit]' >/dev/null
}

moving_prefix() {
	local from to router

	ring || return
	lab_exec A ip address add 192.0.2.1/32 dev lo
	from=A
	for to in C E; do
		lab_exec "$to" ip address add 192.0.2.1/32 dev lo
		lab_exec "$from" ip address del 192.0.2.1/32 dev lo
		from=$to
		for router in B D S; do
			expect_soon 20 answers "$router" "$to"
		done
	done
	expect_one_view
}

ktap_run fast_flaps a_held_link_carries_what_has_no_other_way partition moving_prefix
