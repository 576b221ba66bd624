# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Failover of iBGP routes in a live ring with FRR's OSPF and BGP.
#
#   A -- B      C announces the routes from its loopback, and A's host sends to
#   |    |      one of them. The link from A to B is cut, and the routing
#   D -- C      daemons are left to do their worst.

IBGP_ROUTES=100000
IBGP_CUTS=7
IBGP_RATE=2000

# ibgp_config NUMBER: C is every other router's only peer.
ibgp_config() {
	local peer peers=(3)

	(($1 == 3)) && peers=(1 2 4)
	echo "router bgp 65000"
	for peer in "${peers[@]}"; do
		printf " neighbor 10.255.0.$peer %s\n" "remote-as 65000" "update-source 10.255.0.$1" \
			"timers connect 1"
	done
	(($1 != 3)) || printf '%s\n' " address-family ipv4 unicast" "  redistribute kernel"
}

# ibgp_announce ROUTER COUNT: through a nexthop object, as the routes that FRR installs are.
ibgp_announce() {
	lab_exec "$1" ip nexthop replace id 90000 via "$(lab_address "$1")" dev edge || return
	awk -v count="$2" 'BEGIN { for (n = 0; n < count; n++)
		printf "route replace %d.%d.%d.0/24 nhid 90000 proto static\n",
			32 + n / 65536, n / 256 % 256, n % 256 }' | lab_exec "$1" ip -batch -
}

# ibgp_follows COUNT NEIGHBOR: A's kernel sends them all that way, and everybody protects them.
ibgp_follows() {
	local link

	link=$(lab_interface A "$2")
	(($(lab_exec A ip route show proto bgp dev "$link" | wc -l) >= $1)) &&
		lab_ask status A B D | jq -es "all(.settled and .prefixes.protected > $1)" >/dev/null
}

# The kernel's flush can stall a sender, which then loses little because it sends
# nothing. So there is one on each of two processors, and the worse one counts.
ibgp_send() {
	local cpu

	rm -f "$LAB_DIR"/wires/sender*
	for cpu in 0 1; do
		_lab_spawn wires "sender$cpu" taskset -c "$cpu" "$UNLOOP_BUILD/tools/lab/traffic" \
			--sites "$LAB_DIR/sites" "$@" --rate "$IBGP_RATE" --seconds 300 \
			--ready "$LAB_DIR/wires/sender$cpu.ready" --output "$LAB_DIR/wires/sender$cpu.json"
		wait_for 10 test -e "$LAB_DIR/wires/sender$cpu.ready" || return
	done
}

# Ends the senders, and prints the outage in microseconds. A loop, or a second gap, is a failure.
ibgp_outage() {
	_lab_end TERM wires sender0 && _lab_end TERM wires sender1 || return
	jq -es 'if all(.looped == 0 and .tagged > 0 and (.flows[0].gaps | length) <= 1)
		then map(.outage_ms) | max * 1000
		else "not one clean repair: \(map(.flows[0]))\n" | halt_error end' "$LAB_DIR"/wires/sender?.json
}

# ibgp_cut COUNT
ibgp_cut() {
	ibgp_send --kind bgp --pair A C && lab_cut A B && wait_for 120 ibgp_follows "$1" D &&
		lab_restore && wait_for 120 ibgp_follows "$1" B && ibgp_outage
}

# ibgp_median COUNT
ibgp_median() {
	local cut outages=()

	ibgp_announce C "$1" && wait_for 180 ibgp_follows "$1" B || return
	for ((cut = 0; cut < IBGP_CUTS; cut++)); do
		outages+=("$(ibgp_cut "$1")") || return
	done
	echo "bench: with $1 routes, in microseconds: ${outages[*]}" >&2
	printf '%s\n' "${outages[@]}" | middle
}

bench_ibgp() (
	local name number=0 options=() one many

	for name in A B C D; do
		((++number))
		options+=(--config "$name" bgpd "$(ibgp_config "$number")")
	done
	lab_down_on_exit
	lab_up --unloop --dead 40 --daemon bgpd --set 'hold-down 100ms' "${options[@]}" - \
		<<<$'A B 10\nB C 10\nC D 10\nD A 15' >&2 &&
		lab_host C ip address add 32.0.0.2/32 dev eth0 preferred_lft 0 || exit
	printf 'bgp %s %s /run/netns/%s %s\n' A 1 "$LAB-h1" "$(lab_address A)" C 3 "$LAB-h3" 32.0.0.2 \
		>>"$LAB_DIR/sites"
	one=$(ibgp_median 1) && many=$(ibgp_median $IBGP_ROUTES) || exit
	echo "figure ibgp_one_us $one"
	echo "figure ibgp_full_us $many"
	awk -v one="$one" -v many="$many" 'BEGIN { printf "ratio ibgp_scale %.2f\n", many / one }'
)
