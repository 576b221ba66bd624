#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Abilene under each IGP, in both families, with point-to-point links and with
# the broadcast links that an operator gets by default.
#
# timeout: 900

# shellcheck source=selftests/lib/igp.sh
. "$(dirname "$0")/../lib/igp.sh"

abilene() {
	cat "$TREE/examples/abilene.txt"
}

cuts() {
	need_long || return
	igp_lab abilene --igp "$1" --link "$2" --family dual --dead 4 || return
	expect_agreement
	expect_ride "Indianapolis KansasCity"
	freeze_igp
	expect_repair "Indianapolis KansasCity Denver Sunnyvale"
}

require_lab bird "$FRR_DAEMONS/zebra"
use_scratch
ktap_run "cuts "{ospf,isis,bird}" "{p2p,broadcast}
