# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Failover of iBGP routes from one exit to another, with FRR's OSPF and BGP.
#
#   A -- B -- C -- D     A and D both announce the routes, and B's host sends to one
#                        of them. A goes silent, or its uplink is cut.

EXITS_SILENCES=9
EXITS_CUTS=3

# exits_config NUMBER: only the exits have anything to say.
exits_config() {
	local peer

	echo "router bgp 65000"
	for peer in 1 2 3 4; do
		((peer != $1 && (peer % 3 == 1 || $1 % 3 == 1))) || continue
		printf " neighbor 10.255.0.$peer %s\n" "remote-as 65000" "update-source 10.255.0.$1" \
			"timers connect 1"
	done
	(($1 % 3 != 1)) || printf '%s\n' " address-family ipv4 unicast" "  redistribute kernel"
}

# exits_ready COUNT: B sends them all to A, and both know the next exit.
exits_ready() {
	(($(lab_exec B ip route show proto bgp dev "$(lab_interface B A)" | wc -l) >= $1)) &&
		lab_ask status A B C | jq -es "all(.settled and .bgp_exits.backed >= $1)" >/dev/null
}

exits_send() {
	ibgp_send --kind bgp --pair B service
}

# The IGP does not notice. Half a second shows that the repair lasts.
exits_silence() {
	exits_send && lab_mute A B && sleep 0.5 && ibgp_outage && lab_restore && wait_for 120 exits_ready "$1"
}

exits_moved() {
	[[ ! $(lab_exec B ip route show proto bgp dev "$(lab_interface B A)") ]]
}

# The kernel flushes the routes with their link, and so they are made anew.
exits_cut() {
	exits_send && lab_host A ip link set eth0 down && wait_for 120 exits_moved && ibgp_outage &&
		lab_host A ip link set eth0 up && lab_host A ip route replace default via 10.64.1.1 &&
		wait_for 5 ibgp_announce A "$1" && wait_for 180 exits_ready "$1"
}

# exits_median NAME TIMES COUNT: prints a figure for exits_NAME.
exits_median() {
	local try outages=()

	for ((try = 0; try < $2; try++)); do
		outages+=("$("exits_$1" "$3")") || return
	done
	echo "bench: $1 with $3 routes, in microseconds: ${outages[*]}" >&2
	printf '%s\n' "${outages[@]}" | middle
}

# exits_figures NAME COUNT
exits_figures() {
	local silence cut

	ibgp_announce A "$2" && ibgp_announce D "$2" && wait_for 180 exits_ready "$2" &&
		silence=$(exits_median silence $EXITS_SILENCES "$2") &&
		cut=$(exits_median cut $EXITS_CUTS "$2") || return
	echo "figure exit_$1_us $silence"
	echo "figure uplink_$1_us $cut"
}

bench_exits() (
	local name number=0 options=() figures

	for name in A B C D; do
		((++number))
		options+=(--config "$name" bgpd "$(exits_config "$number")")
	done
	lab_down_on_exit
	lab_up --unloop --dead 40 --daemon bgpd --set 'hold-down 100ms' "${options[@]}" - \
		<<<$'A B 10\nB C 10\nC D 30' >&2 || exit
	echo "bgp B 2 /run/netns/$LAB-h2 $(lab_address B)" >>"$LAB_DIR/sites"
	for number in 1 4; do
		lab_host "${LAB_ROUTERS[number]}" ip address add 32.0.0.2/32 dev eth0 preferred_lft 0 || exit
		echo "bgp service 0 /run/netns/$LAB-h$number 32.0.0.2" >>"$LAB_DIR/sites"
	done
	figures=$(exits_figures one 1 && exits_figures full "$IBGP_ROUTES") || exit
	# An outage that loses no probe counts as the time between two.
	awk -v least=$((1000000 / IBGP_RATE)) '{ print; us[$2] = $3 > least ? $3 : least } END {
		printf "ratio exit_scale %.2f\n", us["exit_full_us"] / us["exit_one_us"]
		printf "ratio uplink_scale %.2f\n", us["uplink_full_us"] / us["uplink_one_us"] }' <<<"$figures"
)
