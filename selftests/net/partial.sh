#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Networks in which few routers run unloop, with its defaults and their offloads.
#
#   A --- B --- C     For C, F is A's loop-free alternate, since the link between
#   |           |     C and D is cheap. For B it has none, and needs a tunnel to D.
#   F --- E --- D     The IGP never notices a silence here.

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"
require_lab nft socat "$FRR_DAEMONS/zebra"
use_scratch

LAB_SOFTWARE_XDP=off
BOTH=(--kind host4 --kind host6)

ring() {
	use_lab "$SCRATCH/topology" --family dual --offloads --dead 300
}

# echoed ROUTER COUNT: so many of its ports have had a probe back.
echoed() {
	lab_ask "show ports" "$1" | jq -e "[.ports[] | select(.probed)] | length == $2" >/dev/null
}

# B forwards nothing back to A, as behind a strict firewall.
an_echo_is_not_trusted_until_it_returns() {
	ring || return
	lab_exec B nft -f - <<<'table inet strict { chain forward {
		type filter hook forward priority 0; udp dport 3785 counter drop; }; }'
	lab_start A
	expect lab_protect partial
	expect_soon 5 echoed A 2
	expect_soon 5 lab_exec B sh -c 'nft list ruleset | grep -q "packets [4-9]"'
	expect port_is A B '.state == "up" and (.probed | not)'
	lab_exec B nft flush ruleset
	expect_soon 5 echoed A 4
}

one_router_repairs_a_silent_link() {
	ring || return
	lab_mute A B
	expect_soon 3 delivers --pair A C "${BOTH[@]}"
	traffic --pair A C "${BOTH[@]}" --size 16 --size full --count 20
	expect_no_loss
	expect_no_loop
	expect test "$(lab_counter stack_repair A)" -ge 80
	expect not delivers --pair A B
	lab_restore
	expect_soon 5 port_is A B '.state == "up"'
}

has_tunnel() {
	lab_ask "route get $(lab_address B "$1")" A | jq -e 'any(.next_hops[]; .tunnel)' >/dev/null
}

two_routers_find_each_other() {
	ring || return
	lab_start D
	expect_soon 10 has_tunnel host4 && expect_soon 10 has_tunnel host6 || return
	lab_mute A B
	expect_soon 3 delivers --pair A B "${BOTH[@]}"
	traffic --pair A B "${BOTH[@]}" --count 20
	expect_no_loss
	expect_no_loop
	expect test "$(lab_counter remote_taken D)" -ge 40
}

# Its segments are cut shorter, to leave room. The answers take the long way by a static route.
bulk_tcp_crosses_the_tunnel() {
	local router next=C before

	ring || return
	for router in B C D E F; do
		lab_exec "$router" ip route add "$(lab_address A host4)" dev "$(lab_interface "$router" "$next")" \
			via "$(lab_exec "$next" ip -4 -j address show dev "$(lab_interface "$next" "$router")" |
				jq -r '.[0].addr_info[0].local')"
		next=$(tr C-F D-FA <<<"$next")
	done
	lab_host A ethtool -K eth0 tx on tso on >/dev/null
	before=$(lab_counter remote_taken D)
	head -c 1M /dev/urandom >"$SCRATCH/sent"
	lab_spawn_host B sink socat -u TCP-LISTEN:5001 "CREATE:$SCRATCH/got"
	expect lab_host A timeout 20 socat -u "OPEN:$SCRATCH/sent" \
		"TCP:$(lab_address B host4):5001,retry=100,interval=0.02"
	expect_soon 10 cmp -s "$SCRATCH/sent" "$SCRATCH/got"
	expect test "$(lab_counter remote_taken D)" -gt $((before + 16))
}

a_peer_that_leaves_says_so() {
	ring || return
	lab_restore
	lab_stop D
	expect_soon 3 not has_tunnel host4
}

printf '%s\n' 'A B 10' 'B C 10' 'C D 5' 'D E 10' 'E F 10' 'F A 10' >"$SCRATCH/topology"
ktap_run an_echo_is_not_trusted_until_it_returns one_router_repairs_a_silent_link \
	two_routers_find_each_other bulk_tcp_crosses_the_tunnel a_peer_that_leaves_says_so
