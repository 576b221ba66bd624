#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A recursive route gets another next hop, and A's kernel sees no difference:
# it reaches both exits through B.
#
#     A --10-- B --10-- C      100.64.3.0/24   C, by iBGP
#     |        |        |      100.64.4.0/24   D, by iBGP
#     |       12       10      100.64.0.0/24   both, and then only D
#     |        |        |      192.0.2.0/24    a static route on A, to C and then to D
#     +---50-- D -------+

# shellcheck source=selftests/lib/igp.sh
. "$(dirname "$0")/../lib/igp.sh"

C=10.255.0.3 D=10.255.0.4

kite() {
	printf '%s\n' "A B 10" "B C 10" "B D 12" "C D 10" "A D 50"
}

# frr_bgp NUMBER PEER...
frr_bgp() {
	local peer

	printf '%s\n' "router bgp 65000" " no bgp network import-check"
	for peer in "${@:2}"; do
		printf " neighbor 10.255.0.$peer %s\n" "remote-as 65000" "update-source 10.255.0.$1" \
			"timers connect 1"
	done
	(($1 == 1)) || printf '%s\n' " address-family ipv4 unicast" "  network 100.64."{0,"$1"}.0/24
}

# bird_bgp NUMBER PEER...
bird_bgp() {
	local peer

	for peer in "${@:2}"; do
		echo "protocol bgp { local 10.255.0.$1 as 65000; neighbor 10.255.0.$peer as 65000;" \
			"connect delay time 1; connect retry time 1; error wait time 1, 1;" \
			"ipv4 { import all; export where source = RTS_STATIC && $1 != 1; }; }"
	done
	(($1 == 1)) || printf 'protocol static %s { ipv4; route 100.64.%d.0/24 blackhole; }\n' both 0 own "$1"
}

use_frr() {
	igp_lab kite --daemon bgpd --daemon staticd --config A bgpd "$(frr_bgp 1 3 4)" \
		--config C bgpd "$(frr_bgp 3 1)" --config D bgpd "$(frr_bgp 4 1)" \
		--config A staticd "ip route 192.0.2.0/24 $C"
}

use_bird() {
	igp_lab kite --igp bird --config A bird "$(bird_bgp 1 3 4)" \
		--config C bird "$(bird_bgp 3 1)" --config D bird "$(bird_bgp 4 1)" \
		--config A bird "protocol static { ipv4; route 192.0.2.0/24 recursive $C; }"
}

withdraw_frr() {
	configure C bgpd "router bgp 65000" "address-family ipv4 unicast" "no network 100.64.0.0/24"
}

withdraw_bird() {
	expect_match "$(lab_birdc C disable both)" disabled
}

repoint_frr() {
	configure A staticd "ip route 192.0.2.0/24 $D 2" "no ip route 192.0.2.0/24 $C"
}

repoint_bird() {
	sed -i "s/recursive $C/recursive $D/" "$(lab_dir A)/bird.conf"
	expect_match "$(lab_birdc A configure)" Reconfigured
}

# goes_via ADDRESS NEXT_HOP
goes_via() {
	lab_unloop A route get "$1" --json 2>&1 |
		jq -e --arg via "$2" '.state == "protected" and .via == $via' &>/dev/null
}

gateway() {
	lab_exec A ip -json route get "$1" | jq -r '.[0].gateway'
}

# expect_move ADDRESS COMMAND
expect_move() {
	expect_soon 30 goes_via 100.64.3.1 "$C" && expect_soon 30 goes_via 100.64.4.1 "$D" &&
		expect_soon 10 goes_via "$1" "$C" && expect lab_settle || return
	expect_eq "$(gateway "$1")" "$(lab_link_address B A)" "the gateway before"
	"$2"
	expect_soon 10 goes_via "$1" "$D" || note "$(lab_unloop A route get "$1" --json)"
	expect_eq "$(gateway "$1")" "$(lab_link_address B A)" "the gateway after"
	expect goes_via 100.64.3.1 "$C"
}

a_bgp_route_moves() {
	"use_$1" && expect_move 100.64.0.1 "withdraw_$1"
}

a_static_route_moves() {
	"use_$1" && expect_move 192.0.2.1 "repoint_$1"
}

require_lab vtysh birdc
use_scratch
ktap_run {a_bgp_route_moves,a_static_route_moves}" frr" {a_bgp_route_moves,a_static_route_moves}" bird"
