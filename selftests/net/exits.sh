#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# An exit, its uplink or its area fails, or it withdraws. A and D are the exits.
#
#   A --- B --- C ------- D     B, C and E are nearest to A, and no way round to it
#   |           |               passes D. The IGP never notices a silence here, so
#   +---- E ----+               whatever arrives was repaired.

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"
require_lab "$FRR_DAEMONS/bgpd"

CLIENTS=(--pair B service --pair C service --pair E service)
SERVICE=(--kind service4 --kind service6 "${CLIENTS[@]}")

# backed_everywhere COUNT
backed_everywhere() {
	lab_ask status | jq -es "all(.bgp_exits.backed == $1)" >/dev/null
}

two_exits() {
	[[ $1 != bird ]] || command -v bird >/dev/null || { skip "BIRD is not installed"; return 1; }
	use_lab "$SCRATCH/topology" --unloop --family dual --dead 300 --igp "$1" --set "$PATIENT_PROBES" || return
	_lab_has_service || expect lab_service A D || return
	expect lab_settle && expect_soon 15 backed_everywhere 2
}

an_exit_goes_silent() {
	two_exits "$1" || return
	expect_json "$(lab_ask "route get ${LAB_SERVICE_ADDRESS[4]}" B)" \
		'.exits == ["10.255.0.1"] and .next_exits == ["10.255.0.4"]'
	lab_mute A B A E
	expect_soon 3 delivers "${SERVICE[@]}"
	traffic "${SERVICE[@]}" --size 16 --size full --count 20
	expect_traffic '.lost == 0 and .tagged == .sent and .leaked == 0'
	expect_no_loop
	lab_restore
}

# The routing suite on the exit is stopped, and so has no part in it.
an_uplink_is_cut() {
	two_exits "$1" || return
	lab_igp_signal STOP A
	lab_host A sysctl -qw net.ipv6.ip_nonlocal_bind=1
	lab_host A ip link set eth0 down
	expect_soon 3 delivers "${SERVICE[@]}"
	# BIRD's route stays. Full-sized packets need the stack, which would hold them for ARP.
	[[ $1 != bird ]] || lab_exec A sysctl -qw net.ipv{4,6}.conf.edge.ignore_routes_with_linkdown=1
	traffic "${SERVICE[@]}" --size 16 --size full --count 20
	expect_traffic '.lost == 0 and .tagged == .sent and .leaked == 0'
	expect_no_loop
	expect_match "$(lab_log A)" 'uplink edge: no-carrier'
	lab_igp_signal CONT A
}

# FRRouting/frr 14703. Unlike a failure, it must lose nothing at all.
an_exit_withdraws_and_returns() {
	two_exits "$1" || return
	lab_traffic_start "${SERVICE[@]}" --rate 1000
	lab_withdraw A
	expect lab_settle
	expect_soon 15 status_is B '.bgp_exits | .single == 2 and (.reason | test("add ?path"))'
	lab_announce A
	expect lab_settle
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect_traffic '.tagged > 0'
}

default_is_at() {
	lab_ask "route get 192.0.2.1" B | jq -e ".state == \"protected\" and (.exits | length) == $1" >/dev/null
}

# FRRouting/frr PR 10825: the same for a default route in OSPF.
a_default_is_withdrawn() {
	local exit number

	two_exits ospf || return
	for exit in A D; do
		_lab_router "$exit" && number=$REPLY
		lab_host "$exit" ip address add 192.0.2.1/32 dev eth0 preferred_lft 0
		lab_configure "$exit" staticd "ip route 0.0.0.0/0 $(lab_address "$exit" host4)"
		lab_configure "$exit" ospfd "router ospf" "default-information originate metric-type 1"
		echo "default service 0 /run/netns/$LAB-h$number 192.0.2.1" >>"$LAB_DIR/sites"
	done
	awk '$1 == "host4" { $1 = "default"; print }' "$LAB_DIR/sites" >"$SCRATCH/sites"
	cat "$SCRATCH/sites" >>"$LAB_DIR/sites"
	expect_soon 15 default_is_at 2 || return
	lab_traffic_start --kind default "${CLIENTS[@]}" --rate 1000
	lab_configure A staticd "no ip route 0.0.0.0/0 $(lab_address A host4)"
	expect_soon 15 default_is_at 1
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect_traffic '.tagged > 0'
}

# Area 1 is a chain between the border routers A and B.
an_area_splits() {
	local pairs=(--pair C D --pair D C --pair A D --kind host4 --kind host6)

	use_lab - --unloop --family dual --dead 300 --set "$PATIENT_PROBES" \
		<<<$'A B 10\nA C 10 area=1\nC D 10 area=1\nB D 10 area=1' || return
	lab_mute C D
	expect_soon 10 delivers "${pairs[@]}"
	traffic "${pairs[@]}" --size 16 --size full --count 20
	expect_traffic '.lost == 0 and .tagged == .sent and .leaked == 0'
	expect_no_loop
}

use_scratch
printf '%s\n' 'A B 10' 'B C 10' 'C D 30' 'C E 10' 'A E 10' >"$SCRATCH/topology"
ktap_run "an_exit_goes_silent ospf" "an_exit_withdraws_and_returns ospf" a_default_is_withdrawn \
	"an_uplink_is_cut ospf" "an_exit_goes_silent bird" "an_exit_withdraws_and_returns bird" \
	"an_uplink_is_cut bird" an_area_splits
