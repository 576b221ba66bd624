#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Bringing unloop into a running network and taking it out again.

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"
require_lab tc "$FRR_DAEMONS/zebra"

expect_unharmed() {
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect_traffic '.leaked == 0'
}

roll_in() {
	local router

	use_ring --family dual || return
	before=$(footprint B)
	lab_traffic_start --rate 100
	for router in C A E B S; do
		lab_start "$router"
		expect lab_protect partial
	done
	expect test "$(lab_counter forward)" -gt 0
	expect status_is C '.reason | test("takes no part")'
	lab_start D
	expect lab_protect full
	expect_unharmed
}

# B reaches D by C, and A is an alternate; for C itself it has none.
partial_protection() {
	use_ring --family dual || return
	lab_stop E
	expect lab_protect partial
	expect_soon 5 status_is B '[.unprotected[].reason] |
		any(test("no neighbour is a loop-free")) and any(test("every path takes the link"))'
	lab_igp_signal STOP B
	lab_cut B C
	traffic --pair B D --count 10
	expect_traffic '.lost == 0 and .tagged == 0'
	expect test "$(lab_counter repair B)" -gt 0
	lab_restore
	lab_igp_signal CONT B
	lab_start E
	expect lab_settle
}

other_scheme() {
	use_ring --family dual || return
	lab_traffic_start --rate 100
	lab_stop D
	lab_start D -- --scheme fcfr
	expect_soon 10 status_is C '.protection == "partial" and (.reason | test("runs the scheme fcfr"))'
	expect lab_protect partial
	lab_stop D
	lab_start D -- --scheme lols
	expect lab_protect full
	expect_unharmed
}

roll_out() {
	local router

	use_ring --family dual || return
	lab_traffic_start --rate 100
	for router in B D S A E; do
		lab_stop "$router"
		expect lab_protect partial
	done
	lab_stop C
	expect_unharmed
	expect_eq "$(footprint B)" "$before" "what is left on B"
}

ktap_run roll_in partial_protection other_scheme roll_out
