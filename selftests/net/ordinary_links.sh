#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Links as they really are: with no room for a tag, and sometimes full. Every MTU
# is 1500, and unloopd and the routers' offloads have their default settings.
#
#        B ----- D ----- E      Every link costs 1 but C-D and E-F, which cost 10.
#        |     / |\      |      With A-D and B-D silent, A reaches D by B, A again
#        |   /   |  \    |      and C, which would send an untagged packet back.
#        | /     |    \  |      D-F is a layer-3 tunnel, and D's way round D-E.
#        A ----- C       F
#
# The IGP never notices a silence here, so whatever arrives was repaired.
# shellcheck disable=SC2016 # the variables in single quotes are jq's

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab nft tc tcpdump ping "$FRR_DAEMONS/zebra"
[[ -c /dev/net/tun ]] || skip_all "there is no /dev/net/tun"
use_scratch

printf '%s\n' "A "{D,B,C}" queue" "B D" "C D 10" "D E" "D F tunnel" "E F 10" >"$SCRATCH/network"
A_AND_D=(--pair A D --pair D A)
EVERY_KIND=(--kind host4 --kind host6 --kind loopback4 --kind loopback6)

# network [SCHEME]
network() {
	use_lab "$SCRATCH/network" --unloop --family dual --offloads --dead 300 || return
	[[ ${scheme:=lols} == "${1:-lols}" ]] && return
	scheme=${1:-lols}
	lab_stop && lab_restore && lab_set "scheme $scheme" && lab_start && expect lab_settle
}

# whole [SCHEME]
whole() {
	network "$@" && lab_restore && expect_soon 20 untagged
}

untagged() {
	lab_traffic --count 1 | jq -e '.lost == 0 and .tagged == 0' >/dev/null
}

broken() {
	network && lab_mute A D B D && expect_soon 5 delivers
}

# carried_by ENCODING OPTION...: every full-sized packet arrives, and has its tag that way.
# One with the fallback tag would be the kernel's.
carried_by() {
	TRAFFIC=$(lab_traffic --size full --count 10 --paths "${@:2}")
	jq -e --arg encoding "$1" '.lost == 0 and
		all(.flows[].paths[]; .hops | any(.tag.encoding == $encoding) and all(.tag.fallback | not))' \
		<<<"$TRAFFIC" >/dev/null
}

expect_carried_by() {
	expect carried_by "$@"
	traffic_note
	expect_traffic '.lost + .duplicated + .leaked == 0 and .tagged == .sent'
	expect_no_loop
	expect_path_mtus_unchanged
}

expect_path_mtus_unchanged() {
	local router place

	expect_eq "$(for router in A D E; do
		for place in host exec; do
			"lab_$place" "$router" sh -c 'ip route show cache; ip -6 route show cache
				nstat -sa Icmp6InPktTooBigs' | grep -E 'mtu|TooBig' | sed "s/^/$router: /"
		done
	done)" "" "what senders were told"
}

# Writes for as long as the file "sending" is there, and then two megabytes more.
stream() {
	while [[ -e $SCRATCH/sending ]]; do
		head -c 50000 /dev/urandom && sleep 0.02
	done
	head -c 2M /dev/urandom
}

# transfer_start NAME host|exec FAMILY ADDRESS: from A to D, or between their hosts.
transfer_start() {
	local spawn=lab_spawn to=$4 port=$((5000 + ++transfers))

	[[ $2 == host ]] && spawn=lab_spawn_host
	[[ $3 == 6 ]] && to=[$to]
	touch "$SCRATCH/sending"
	"$spawn" D "sink-$1" socat -u "TCP$3-LISTEN:$port" "CREATE:$SCRATCH/$1.got"
	stream | tee "$SCRATCH/$1.sent" |
		"lab_$2" A timeout $((20 * LAB_SLOW)) socat -u - "TCP$3:$to:$port,retry=100,interval=0.02" &
	senders+=($!)
	expect_soon 5 test -s "$SCRATCH/$1.got"
}

# expect_transfers_survive NAME...: both links go silent under them.
expect_transfers_survive() {
	local name

	capture_link detour A C greater 1400
	lab_mute A D B D
	rm "$SCRATCH/sending"
	wait "${senders[@]}"
	senders=()
	for name; do
		expect_soon 20 cmp -s "$SCRATCH/$name.sent" "$SCRATCH/$name.got"
	done
	capture_stop detour
	expect test "$(capture_count detour)" -gt $((1000 * $#))
	expect_path_mtus_unchanged
}

tcp_survives_two_failures() {
	whole || return
	transfer_start host4 host 4 "$(lab_address D host4)"
	transfer_start host6 host 6 "$(lab_address D host6)"
	expect_transfers_survive host4 host6
	expect test "$(capture_count detour ether proto 0x88b5 and len == 1514)" -gt 0
	expect test "$(capture_count detour ether proto 0x88b6 and len == 1514)" -gt 0
}

full_sized_packets_go_compact() {
	broken && expect_carried_by compact "${A_AND_D[@]}" "${EVERY_KIND[@]}"
}

# overlay ROUTER PEER SEAT FAMILY: its frames make outer packets of 1500 bytes.
overlay() {
	lab_exec "$1" ip -batch - <<-END
		link add vxlan$4 mtu $(($4 == 4 ? 1450 : 1430)) up type vxlan id $4 dstport 4789 df set \
			local $(lab_address "$1" "loopback$4") remote $(lab_address "$2" "loopback$4")
		address add 192.168.$4.$3/24 dev vxlan$4
	END
}

# Proxmox forum 141818, projectcalico/calico 7040: overlays over a routed mesh.
vxlan_survives_two_failures() {
	local family

	whole || return
	for family in 4 6; do
		expect overlay A D 1 "$family" && expect overlay D A 2 "$family" || return
		transfer_start "vxlan$family" exec 4 "192.168.$family.2"
	done
	expect_transfers_survive vxlan4 vxlan6
	for family in 4 6; do
		capture_link frames A C
		expect_status 0 lab_exec A ping -nq -c 10 -i 0.01 -W 5 -M "do" -s $((family == 4 ? 1422 : 1402)) \
			"192.168.$family.2"
		expect_match "$OUTPUT" ' 10 received'
		capture_stop frames
		expect test "$(capture_count frames "ether proto $((family == 4 ? 0x88b5 : 0x88b6)) and len == 1514")" -ge 10
	done
	expect_path_mtus_unchanged
}

# The filter comes while the link is in use, so the trials have to find it.
a_link_that_filters_compact_frames_repairs() {
	broken && lab_filter A C on || return
	expect_soon 15 carried_by ahead --pair A D
	expect_carried_by ahead --pair A D "${EVERY_KIND[@]}"
	lab_filter A C off
	expect_soon 15 not carried_by ahead --pair A D
	expect_carried_by compact --pair A D
}

# a_tunnel_repairs SCHEME
a_tunnel_repairs() {
	network "$1" && lab_mute D E && expect_soon 5 delivers --pair D E --pair E D || return
	expect_carried_by ahead --pair D E "${EVERY_KIND[@]}"
	traffic --pair E D "${EVERY_KIND[@]}" --size full --count 10
	expect_no_loss
}

# a_silent_link_is_repaired SCHEME
a_silent_link_is_repaired() {
	network "$1" && lab_restore && lab_mute A C && expect_soon 5 delivers || return
	expect_carried_by compact --pair A C --pair C A "${EVERY_KIND[@]}"
}

unrouted_by_f() {
	lab_exec F awk '$1 == "Ip6InNoRoutes" { print $2 }' /proc/net/snmp6
}

# a_change_of_cost_loses_nothing SCHEME: B lags, so that views differ for a while.
# F's tunnel is served through the stack, so F needs its kernel's routes. A packet
# for which the IGP has left it none would be lost without unloop too.
a_change_of_cost_loses_nothing() {
	local unrouted

	whole "$1" || return
	unrouted=$(unrouted_by_f)
	lab_set 'install-delay 300ms' B
	lab_traffic_start --size full --rate 100
	expect lab_cost A D 100 && expect lab_settle
	expect lab_cost A D 1 && expect lab_settle
	traffic_stop
	lab_set 'install-delay 0' B
	unrouted=$(($(unrouted_by_f) - unrouted))
	note "F's kernel had no route for $unrouted packets"
	expect_traffic '.lost <= $unrouted and all(.flows[]; .lost == 0 or (.from == "F" and .kind == "host6"))' \
		--argjson unrouted "$unrouted"
	expect_no_loop
	[[ $1 == ofib ]] || expect_traffic '.tagged > 0'
	expect_path_mtus_unchanged
}

failures() {
	lab_ask "show ports" | jq -cs '[.[] | {router} + (.ports[] | {interface, address, failures})]'
}

# scionproto/scion 4019: load drops liveness probes. make check-links goes on for longer.
a_full_link_is_not_a_dead_link() {
	local before

	whole || return
	before=$(failures)
	lab_fill --one-way A B 30 && lab_fill A C 30 && lab_fill --tcp A D 30 || fail "no full links" || return
	traffic --pair A B --pair A C --pair A D --seconds 5 --linger 100
	expect_traffic '.tagged == 0 and all(.flows[]; .max_hops == 2)'
	expect_eq "$(failures)" "$before" "the list of failures"
	lab_mute A C
	expect_soon 5 delivers --pair C D
	expect_json "$({ lab_unfill A B && lab_unfill A C && lab_unfill A D; } | jq -s .)" \
		'length == 5 and all(.dropped > 0 and .carried > 1000)'
}

ktap_run tcp_survives_two_failures full_sized_packets_go_compact \
	a_link_that_filters_compact_frames_repairs "a_tunnel_repairs lols" vxlan_survives_two_failures \
	"a_change_of_cost_loses_nothing lols" a_full_link_is_not_a_dead_link \
	{a_change_of_cost_loses_nothing,a_tunnel_repairs,a_silent_link_is_repaired}" fcfr" \
	{a_change_of_cost_loses_nothing,a_tunnel_repairs,a_silent_link_is_repaired}" ofib"
