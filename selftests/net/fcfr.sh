#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Figure 2 of the FCFR paper, live. Kansas City has the new view (ac) and
# Houston only the old one (bc).
#
#   KansasCity --X-- Indianapolis
#       |                 |
#    Houston --------- Atlanta

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab "$FRR_DAEMONS/zebra"

paper_case() {
	local kind

	use_lab "$TREE/examples/abilene.txt" --family dual --unloop --set 'scheme fcfr' || return
	lab_set 'install-delay 60s'
	lab_set 'install-delay 0' KansasCity
	lab_cut KansasCity Indianapolis
	expect_soon 20 holds_next KansasCity || return
	for kind in host4 host6; do
		traffic --kind "$kind" --pair KansasCity Indianapolis --count 20 --paths
		expect_no_loss
		expect_traffic '.flows[0].paths | length == 1 and (.[0].hops |
			map(.to) == ["Houston", "KansasCity", "Houston", "Atlanta", "Indianapolis"] and
			map(.tag.era) == [0, 1, 1, 1, 1] and
			map(.tag.notvia) == [false, false, true, true, true] and
			.[0].tag.view != .[1].tag.view and .[1].tag.view == .[4].tag.view)'
	done
	lab_traffic_start --rate 40
	lab_set 'install-delay 0'
	expect lab_settle
	traffic_stop
	expect_no_loss
	expect_no_loop
}

holds_next() {
	lab_ask status "$1" | jq -e 'all(.areas[]; .next and .links == 13)' >/dev/null
}

# With the IGP stopped, only a tunnel to the next hop but one can get past a dead router.
router_failure() {
	use_lab "$TREE/examples/abilene.txt" --family dual --unloop --set 'scheme fcfr' || return
	lab_restore
	expect lab_settle || return
	lab_igp_signal STOP
	lab_fail KansasCity
	traffic --pair Denver Chicago --pair Chicago Denver --count 20 --paths
	expect_no_loss
	expect_traffic 'all(.flows[]; any(.paths[0].hops[]; .tag.notvia))'
}

ktap_run paper_case router_failure
