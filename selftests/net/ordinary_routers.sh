#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Routers as they really are: with firewalls, policy rules and their offloads, and
# with unloopd's default of no XDP on software devices.
#
#        A ----- B ----- C      With B-C silent, A's packets for C turn at B, come
#        |               |      back through A, and go by E and D. So every router
#        E ------------- D      sees them come or go where its kernel would not.
#
# The IGP never notices a silence here, so whatever arrives was repaired.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab nft socat "$FRR_DAEMONS/zebra"
use_scratch

LAB_SOFTWARE_XDP=off
A_AND_C=(--pair A C --pair C A --kind host4 --kind host6)

ring() {
	use_lab - --unloop --family dual --offloads --dead 300 <<<$'A B\nB C\nC D\nD E 5\nE A'
}

# status_is ROUTER FILTER
status_is() {
	lab_ask status "$1" | jq -e "$2" >/dev/null
}

marking() {
	[[ $(lab_exec "$1" ip -6 rule) == *fwmark* ]]
}

# core_of ROUTER: its two core interfaces.
core_of() {
	lab_ask "show ports" "$1" | jq -r '[.ports[].interface] | unique | join(" ")'
}

# Lets a packet through from any interface to any other, as zones do, and checks its way back.
zone_firewall() {
	local one other

	read -r one other < <(core_of "$1")
	lab_exec "$1" nft -f - <<-END
		flush ruleset
		table inet zones {
			chain back {
				type filter hook prerouting priority 10;
				icmpv6 type { nd-router-advert, nd-neighbor-solicit } accept
				fib saddr . mark . iif oif missing drop
			}
			chain forward {
				type filter hook forward priority 10; policy drop;
				iifname edge accept
				oifname edge accept
				iifname $one oifname $other accept
				iifname $other oifname $one accept
				${2-}
			}
		}
	END
}

mend() {
	local router

	for router in A B C D E; do
		lab_exec "$router" nft flush ruleset
	done
	lab_restore
	expect lab_settle
}

# docker/for-linux 1248: forwarding through a zone firewall.
a_zone_firewall_lets_a_repair_through() {
	local router turn

	ring || return
	for router in A C D E; do
		zone_firewall "$router"
	done
	turn=$(lab_interface B A)
	zone_firewall B "iifname $turn oifname $turn accept"
	for router in A B C D E; do
		expect_soon 5 marking "$router"
		expect status_is "$router" '.protection == "full"'
	done
	lab_mute B C
	expect_soon 5 delivers "${A_AND_C[@]}"
	traffic "${A_AND_C[@]}" --size 16 --size full --count 20
	expect_traffic '.lost == 0 and .tagged == .sent'

	# With no marks, E would be shown these on their way back to A.
	lab_exec E nft insert rule inet zones forward oifname "$(lab_interface E D)" drop
	traffic --pair A C --count 20
	expect_traffic '.received == 0'
	lab_exec E nft flush ruleset
	expect_soon 5 not marking E
}

# systemd 19106: networkd removes rules and routes that it did not make.
the_rules_for_marks_are_put_back_and_taken_away() {
	local before

	ring && zone_firewall D && expect_soon 5 marking D || return
	before=$(lab_exec D sh -c 'ip rule | grep fwmark; ip route show table all proto 158 | grep " 614"')
	lab_exec D sh -c 'ip rule flush protocol 158; ip route flush table all proto 158'
	expect_soon 5 lab_exec D sh -c "[ \"\$(ip rule | grep -c fwmark)\" = $(grep -c fwmark <<<"$before") ]"
	expect_soon 5 delivers "${A_AND_C[@]}"
	lab_stop D
	expect_eq "$(lab_exec D sh -c 'ip rule; ip -6 rule; ip route show table all' | grep -E 'fwmark|proto 158')" ""
	lab_start D
	mend
}

# expect_partial TEXT: status and doctor both say it of A.
expect_partial() {
	expect_soon 5 status_is A ".protection == \"partial\" and (.reason | contains(\"$1\"))"
	expect_status 0 lab_unloop A doctor --frr "$(lab_dir A)"
	expect_match "$OUTPUT" "warning [^"$'\n'"]*$1"
}

what_would_stop_a_repair_is_named() {
	ring && zone_firewall A "meta mark set 1" || return
	expect_partial "checks the reverse path strictly"
	expect not marking A
	lab_exec A nft delete chain inet zones back
	expect_partial "names the output interface"
	lab_exec A nft flush ruleset
	lab_exec A ip rule add pref 90 ipproto udp dport 53 prohibit
	expect_partial "policy rule 90 cannot be evaluated"
	lab_exec A ip rule del pref 90
	expect_soon 5 status_is A '.protection == "full"'
}

sent_by_a() {
	lab_ask "show counters" A | jq .counters.stack_sent
}

# Proxmox forum 141818, projectcalico/calico 7040: hosts leave inner checksums unfinished.
tcp_in_vxlan_between_hosts() {
	local here there=C seat=1 before

	ring || return
	for here in A C; do
		lab_host "$here" ethtool -K eth0 tx on tso on >/dev/null
		expect lab_host "$here" ip -batch - <<-END || return
			link add overlay up type vxlan id 1 dstport 4789 remote $(lab_address "$there" host4) dev eth0
			address add 192.168.0.$seat/24 dev overlay
		END
		there=A seat=2
	done
	before=$(sent_by_a)
	head -c 4M /dev/urandom >"$SCRATCH/sent"
	lab_spawn_host C sink socat -u TCP-LISTEN:5001 "CREATE:$SCRATCH/got"
	expect lab_host A timeout 20 socat -u "OPEN:$SCRATCH/sent" TCP:192.168.0.2:5001,retry=100,interval=0.02
	expect_soon 10 cmp -s "$SCRATCH/sent" "$SCRATCH/got"
	expect test "$(sent_by_a)" -gt $((before + 64))
}

is_multipoint() {
	lab_ask "show ports" A | jq -e '[.ports[] | select(.state == "up")] | length == 2' >/dev/null &&
		status_is A '.protection == "full" and .areas[0].links == 4'
}

# FRRouting/frr 8352. Each neighbour's own address is then a prefix of the IGP's.
one_of_several_neighbours_on_a_multipoint_link_fails() {
	local router

	use_lab - --unloop --offloads --dead 300 --no-wait <<<$'@lan L A B C\nB C 5' || return
	for router in A B C; do
		lab_vtysh "$router" -c configure -c "interface $(lab_interface "$router" L)" \
			-c 'ip ospf network point-to-multipoint'
	done
	expect_soon 30 is_multipoint && expect lab_settle || return
	for router in B C; do
		lab_mute "$router" L
		expect_soon 5 delivers --pair A "$router" --pair "$router" A
		traffic --pair A "$router" --pair "$router" A --count 20
		expect_traffic '.lost == 0'
		expect_json "$(lab_ask "show ports" A)" '[.ports[].state] | sort == ["silent", "up"]'
		lab_restore
		expect_soon 10 is_multipoint
	done
}

ktap_run a_zone_firewall_lets_a_repair_through the_rules_for_marks_are_put_back_and_taken_away \
	what_would_stop_a_repair_is_named tcp_in_vxlan_between_hosts \
	one_of_several_neighbours_on_a_multipoint_link_fails
