#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# FAMTAR: figure 1 of its paper, and three shaped paths.
#
#   R1 -1- R2 -X- R3           .- A -.
#    `------3-----'           S-- B --D
#                              `- C -'

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab tc "$FRR_DAEMONS/zebra"
use_scratch

ttl_check() {
	use_lab - --family dual --unloop --set 'scheme famtar' --set 'famtar-ttl-check off' <<-END || return
		R1 R2 1
		R2 R3 1
		R1 R3 3
	END
	lab_traffic_start --pair R1 R3 --rate 50
	expect_soon 5 has_flows R1 R2 2
	lab_cut R2 R3
	expect lab_settle
	# The IGP has converged, and the flows still go round.
	expect_soon 5 has_flows R2 R1 2
	expect has_flows R1 R2 2
	expect_soon 5 grows R2 flow 500
	lab_set 'famtar-ttl-check on'
	expect_soon 5 has_flows R1 R3 2
	expect_soon 5 grows R3 kernel 50
	traffic_stop
	expect_traffic 'all(.flows[]; .looped > 0)'
	traffic --pair R1 R3 --count 20
	expect_no_loss
	expect_no_loop
}

# has_flows ROUTER NEIGHBOR COUNT
has_flows() {
	lab_ask flows "$1" | jq -e --arg link "$(lab_interface "$1" "$2")" \
		"[.flows[] | select(.interface == \$link and (.protocol == 17 or .label > 0))] | length >= $3" >/dev/null
}

# grows ROUTER COUNTER BY: within half a second.
grows() {
	local before

	before=$(lab_counter "$2" "$1")
	sleep 0.5
	(($(lab_counter "$2" "$1") - before >= $3))
}

# start_flows PORT...: all at once, or the first would fill its link and send the last elsewhere.
start_flows() {
	printf '%s\n' "$@" >"$SCRATCH/ports$1"
	lab_spawn_host S "flows$1" timeout 60 xargs -a "$SCRATCH/ports$1" -P 0 -I PORT socat -u /dev/zero \
		"TCP:$(lab_address D host4):5000,sourceport=PORT,reuseaddr,retry=20,interval=0.1"
}

received() {
	lab_host D ip -j -s link show eth0 | jq '.[0].stats64.rx.bytes'
}

# What D's host gets in two seconds. The links are shaped, so the machine's speed has no say.
carried() {
	local before

	before=$(received)
	sleep 2
	echo $(($(received) - before))
}

port_of() {
	lab_ask flows S | jq -er ".flows[] | select(.source_port == $1) | .interface"
}

# Whether new flows at S would leave towards $1.
prefers() {
	lab_ask "route get $(lab_address D host4)" S |
		jq -e --arg link "$(lab_interface S "$1")" '.next_hops[0].interface == $link' >/dev/null
}

cost_is() {
	[[ $(lab_vtysh S -c "show ip ospf interface $(lab_interface S "$1")") =~ Cost:\ $2($|[^0-9]) ]]
}

three_paths() {
	local plain spread

	# A full queue delays and drops probes and hellos with the rest.
	use_lab - --dead 20 --set 'probe-count 255' <<-END || return
		S A 1 rate=4mbit
		S B 2 rate=4mbit
		S C 3 rate=4mbit
		A D 1
		B D 1
		C D 1
	END
	lab_spawn_host D sink timeout 120 socat -u TCP-LISTEN:5000,fork,reuseaddr /dev/null
	start_flows 6001 6002 6003
	plain=$(carried)
	lab_start -- --scheme famtar
	expect lab_protect full || return
	expect_soon 10 prefers B || return
	start_flows 6004 6005 6006
	expect_soon 10 prefers C || return
	start_flows 6007 6008 6009
	expect_soon 10 cost_is C 10000
	spread=$(carried)
	note "plain OSPF carried $plain bytes, famtar $spread"
	expect test "$plain" -gt 0 -a "$spread" -ge $((2 * plain))
	expect_eq "$(port_of 6001) $(port_of 6004) $(port_of 6007)" \
		"$(lab_interface S A) $(lab_interface S B) $(lab_interface S C)" "the flows' ports"
}

costs_come_back() {
	expect cost_is A 10000 || return
	lab_kill S
	expect_status 0 lab_unloop S detach --frr "$(lab_dir S)"
	expect cost_is A 1
	lab_start S
	expect_soon 10 cost_is A 10000
	lab_stop S
	expect cost_is A 1
	lab_start S
	expect_soon 10 cost_is A 10000
	lab_set "famtar-capacity * 1gbit" S
	expect_soon 10 cost_is A 1
}

ktap_run ttl_check three_paths costs_come_back
