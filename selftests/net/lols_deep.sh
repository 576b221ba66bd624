#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# LOLS beyond its precomputed tables, and without IP options. The IGP is
# stopped throughout, so whatever arrives was repaired by unloop.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab "$FRR_DAEMONS/zebra"

# Freezes the IGP, and cuts the links named.
cut_unannounced() {
	lab_igp_signal STOP
	lab_cut "$@"
	expect_eq "$(lab_connected | wc -l)" 110 "the pairs still connected"
}

# Abilene has 14 links and 11 routers, so four cuts leave a tree.
four_failures() {
	use_lab "$TREE/examples/abilene.txt" --family dual --unloop || return
	cut_unannounced Indianapolis KansasCity Denver Sunnyvale Houston KansasCity Atlanta Indianapolis
	traffic --rate 20 --count 30
	expect test "$(lab_counter demand_request)" -gt 0
	traffic --rate 20 --count 10
	expect_no_loss
	expect_no_loop
	expect_traffic '.tagged > 0 and .leaked == 0'
}

# two_failures ENCODING: on links that drop options, only the tunnel gets through.
two_failures() {
	[[ $1 == tunnel ]] || need_long || return
	use_lab "$TREE/examples/abilene.txt" --family dual --drop-options --unloop \
		--set "encoding $1" || return
	if [[ $1 == tunnel ]]; then
		lab_traffic_start --rate 30
		lab_set 'install-delay 1s' Houston Denver Chicago
		lab_cost Indianapolis KansasCity 9000
		expect lab_settle
		traffic_stop
		expect_no_loss
		expect_no_loop
		lab_cost Indianapolis KansasCity 548
		expect lab_settle
	fi
	cut_unannounced Indianapolis KansasCity Denver Sunnyvale
	traffic --rate 20 --count 10
	if [[ $1 == option ]]; then
		expect_traffic '.lost > 0'
		return
	fi
	expect_no_loss
	expect_no_loop
	expect_traffic '.tagged > 0 and .leaked == 0'
	expect_eq "$(lab_counter demand_request)" 0 "requests for entries"
}

ktap_run four_failures "two_failures option" "two_failures tunnel"
