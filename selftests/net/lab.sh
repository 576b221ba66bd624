#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The lab and its instruments, on static routes: other tests believe them.
#
#   A --- B === C      B and C have two links, of which the second drops options.
#    \    |    /
#     --- L ---

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab nft ping
use_scratch

# route ROUTER DESTINATION NEIGHBOUR [LINK]
route() {
	local back=${4:-$1} family

	for family in 4 6; do
		lab_exec "$1" ip route replace "$(lab_address "$2" "host$family")" \
			via "$(lab_link_address "$3" "$back" "$family")"
	done
}

triangle() {
	printf '%s\n' "A B" "B C" "B C drop-options" "@lan L A B C" >"$SCRATCH/triangle"
	use_lab "$SCRATCH/triangle" --igp none --family dual || return
	lab_restore
	route A C B && route B C C && route C A A L && route A B B && route B A A
}

a_probe_is_followed_hop_by_hop() {
	triangle || return
	traffic --pair A C --pair C A --count 10 --paths
	expect_traffic '.sent == 40 and .lost == 0 and .frames == 60 and .max_hops == 3'
	expect_traffic '[.flows[].paths[].path | join("")] | sort == ["ABC", "ABC", "CA", "CA"]'
	expect_no_loop
}

a_loop_is_seen() {
	triangle && route B C A || return
	traffic --pair A C --count 10
	expect_traffic '.looped == 20 and .lost == 20 and .flows[0].paths[0].path == ["A", "B", "A"]'
}

a_cut_takes_carrier_and_a_mute_does_not() {
	triangle || return
	lab_cut A B
	expect_eq "$(lab_exec B cat /sys/class/net/link1/carrier)" 0 "carrier after a cut"
	lab_mute A B
	expect_eq "$(lab_exec B cat /sys/class/net/link1/carrier)" 1 "carrier after a mute"
	traffic --pair A B --pair B A --count 10
	expect_traffic '.received == 0 and .outage_ms == 100'
}

a_mute_can_be_one_way() {
	triangle || return
	expect_soon 10 delivers --pair A B --pair B A
	lab_mute --one-way A B
	traffic --pair A B --pair B A --count 10
	expect_traffic 'all(.flows[]; .lost == (if .from == "A" then 10 else 0 end))'
}

a_mute_on_a_lan_spares_the_others() {
	triangle && route B A A L || return
	expect_soon 10 delivers --pair B A --pair C A
	lab_mute B L
	traffic --pair B A --pair C A --count 10
	expect_traffic 'all(.flows[]; .lost == (if .from == "B" then 10 else 0 end))'
}

a_link_can_drop_options() {
	triangle || return
	expect_status 0 lab_exec B ping -c 1 -W 5 -R "$(lab_link_address C B)"
	expect_status 0 lab_exec B ping -c 1 -W 5 "$(lab_link_address C B:2)"
	expect_status 1 lab_exec B ping -c 1 -W 0.2 -R "$(lab_link_address C B:2)"
}

full_sized_probes_may_not_be_fragmented() {
	triangle || return
	traffic --pair A B --pair B A --size 16 --size full --deal --count 3
	expect_traffic '.lost == 0 and ([.flows[].size] | sort) == [16, 16, 1452, 1472]'
	lab_exec A ip link set link1 mtu 1499
	traffic --pair A B --size 16 --size full --count 3
	expect_traffic 'all(.flows[]; .lost == (if .full then 3 else 0 end))'
	lab_exec A ip link set link1 mtu 1500
	lab_host A sh -c 'ip route flush cache; ip -6 route flush cache'
}

# Chance alone would leave these bounds less than once in a million runs.
a_link_can_be_lossy() {
	triangle && expect_soon 10 delivers --pair A B --pair B A && lab_lose A B 15 || return
	traffic --pair A B --pair B A --count 1000 --rate 4000
	expect_traffic 'all(.flows[]; .lost > 85 and .lost < 220)'
	lab_lose A B 0
	expect delivers --pair A B
}

a_link_can_be_full_one_way() {
	triangle && lab_fill --one-way A B 10 || return
	traffic --pair A B --pair B A --kind host4 --count 200 --rate 400 --linger 200
	expect_traffic 'all(.flows[]; (.lost > 0) == (.from == "A"))'
	expect_json "$(lab_unfill A B)" '.from == "A" and .dropped > 0'
	expect delivers --pair A B
}

# The delay is 30 ms at least, each way.
a_link_can_be_slow_or_a_tunnel() {
	[[ -c /dev/net/tun ]] || { skip "there is no /dev/net/tun" && return; }
	use_lab - --igp none --family dual <<<$'A B delay=40 jitter=10\nB C tunnel' || return
	route A C B && route B C C && route C A B && route B A A
	expect_json "$(lab_exec B ip -json link show link2)" '.[0].link_type == "none"'
	expect_soon 10 delivers --pair A C --pair C A --linger 200
	traffic --pair A C --pair C A --size full --count 10 --linger 500
	expect_traffic '.lost == 0 and .frames == 80 and .looped == 0'
	expect_match "$(lab_host A ping -qn -c 5 -i 0.02 -W 5 "$(lab_address C)")" ' = ([6-9][0-9]|[0-9]{3,})\.'
	lab_mute B A
	expect not delivers --pair A C --linger 200
	lab_restore && lab_mute B C
	expect not delivers --pair A C --linger 200
}

mistakes_are_named() {
	triangle || return
	expect_status 2 lab_cut A Z
	expect_match "$OUTPUT" "no link between 'A' and 'Z'"
	expect_status 2 lab_lose A B much
	expect_status 2 lab_fill A L
	expect_status 2 lab_traffic --pair A Z
	expect_status 2 "$TREE/tools/lab/lab" --name "$LAB" up "$SCRATCH/triangle" --igp none
	expect test -d "$LAB_DIR"
}

any_format_comes_up() {
	printf 'from,to,cost\r\nNew York,Boston,2.5\r\nBoston,Albany,1\r\n' >"$SCRATCH/links.csv"
	use_lab "$SCRATCH/links.csv" --igp none || return
	expect_eq "$(lab_routers | sort | xargs)" "Albany Boston New_York"
	expect_eq "$(lab_links | wc -l)" 2 "the number of links"
}

an_interrupted_lab_leaves_nothing() {
	local name=interrupted$$ starter zebra

	[[ -x $FRR_DAEMONS/zebra ]] || { skip "FRR is not installed" && return; }
	"$TREE/tools/lab/lab" --name "$name" up - --timers default --link broadcast <<<"A B" &
	starter=$!
	expect_soon 20 test -S "$LAB_ROOT/$name/r2/ospfd.vty"
	zebra=$(<"$LAB_ROOT/$name/r1/zebra.pid")
	kill "$starter"
	wait "$starter"
	expect not test -e "/proc/$zebra/ns/net"
	expect not compgen -G "/run/netns/$name-*"
	expect not test -e "$LAB_ROOT/$name"
}

ktap_run a_probe_is_followed_hop_by_hop a_loop_is_seen a_mute_can_be_one_way \
	a_mute_on_a_lan_spares_the_others a_link_can_drop_options \
	full_sized_probes_may_not_be_fragmented a_link_can_be_lossy a_link_can_be_full_one_way \
	a_cut_takes_carrier_and_a_mute_does_not mistakes_are_named a_link_can_be_slow_or_a_tunnel \
	any_format_comes_up an_interrupted_lab_leaves_nothing
