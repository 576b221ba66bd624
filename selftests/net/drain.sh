#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Draining links and routers.
#
#   A --- B --- E
#   |     |
#   D --- C
# shellcheck disable=SC2016 # the variables in single quotes are jq's

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab "$FRR_DAEMONS/zebra"

ring() {
	use_lab - --unloop "$@" <<-END
		A B 10
		B C 10
		C D 16
		D A 15
		B E 10
	END
}

link() {
	local interface

	ring "$@" || return
	interface=$(lab_interface A B)
	lab_traffic_start --rate 200
	expect_status 0 lab_unloop A drain "$interface"
	expect_json "$(lab_ask status A)" '.drained_interfaces == [$link]' --arg link "$interface"
	lab_cut A B
	expect lab_settle
	lab_restore
	expect_soon 20 has_links 5
	expect_status 0 lab_unloop A undrain "$interface"
	expect lab_settle
	traffic_stop
	expect_no_loss
	expect_no_loop
}

outlasts_a_stopped_igp() {
	local interface

	ring || return
	interface=$(lab_interface A B)
	expect_status 0 lab_unloop A drain "$interface"
	lab_igp_signal STOP A
	expect_status 1 lab_unloop A drain "$interface"
	lab_igp_signal CONT A
	expect_json "$(lab_ask status A)" '.drained_interfaces == [$link]' --arg link "$interface"
	expect_status 0 lab_unloop A undrain "$interface"
}

# is_at ROUTER INTERFACE COST
is_at() {
	lab_vtysh "$1" -d ospfd -c "show ip ospf interface $2" | grep -q "Cost: $3\$"
}

outlasts_a_reload() {
	local interface

	[[ ${LAB_DIR-} ]] || ring || return
	interface=$(lab_interface A B)
	expect_status 0 lab_unloop A drain "$interface"
	lab_vtysh A -d ospfd -c configure -c "interface $interface" -c "ip ospf cost 12"
	expect_soon 15 is_at A "$interface" 65535
	expect_status 0 lab_unloop A undrain "$interface"
	expect is_at A "$interface" 12
}

narrow_metrics() {
	local router

	need_long && ring --igp isis || return
	for router in A B C D E; do
		lab_vtysh "$router" -d isisd -c configure -c "router isis lab" -c "metric-style narrow"
	done
	expect lab_settle
	expect_status 0 lab_unloop A drain "$(lab_interface A B)"
	expect_status 0 lab_unloop A undrain "$(lab_interface A B)"
}

has_links() {
	lab_ask status | jq -es "all(.settled and all(.areas[]; .links == $1))" >/dev/null
}

scheme() {
	need_long || return
	link --set "scheme $1" --igp "${2:-ospf}" --family dual
}

# A drain is the operator's, so it outlives a crash.
router() {
	[[ ${LAB_DIR-} ]] || ring || return
	lab_traffic_start --pair B D --pair D B --pair E D --rate 200
	expect_status 0 lab_unloop A drain
	lab_kill A
	lab_start A
	expect lab_protect full
	expect_json "$(lab_ask status A)" .drained
	expect_status 0 lab_unloop A undrain
	expect_status 0 lab_unloop A drain
	lab_fail A
	expect lab_settle
	traffic_stop
	expect_no_loss
}

says_what_cannot_move() {
	[[ ${LAB_DIR-} ]] || ring || return
	expect_status 1 lab_unloop B drain "$(lab_interface B E)"
	expect_match "$OUTPUT" "no better way"
	expect_status 0 lab_unloop B undrain "$(lab_interface B E)"
	expect_status 1 lab_unloop B drain
	expect_match "$OUTPUT" "has no other way"
	expect_status 0 lab_unloop B undrain
	expect_status 2 lab_unloop B drain nosuch0
	expect_status 2 lab_unloop B drain edge
	expect_status 2 lab_unloop B undrain edge
}

ktap_run link outlasts_a_stopped_igp outlasts_a_reload router says_what_cannot_move narrow_metrics \
	"scheme fcfr" "scheme ofib" "scheme famtar" "scheme lols isis"
