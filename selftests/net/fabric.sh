#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# OpenFabric is protected like IS-IS (vyos-1x PR 4021), on a ring of five in both
# families. As in a Proxmox mesh, most links have no addresses of their own.

# shellcheck source=selftests/lib/igp.sh
. "$(dirname "$0")/../lib/igp.sh"

mesh() {
	printf '%s\n' "A B 10" {"B C","C D","D E","E A"}" 10 unnumbered"
}

use_mesh() {
	igp_lab mesh --igp fabric --family dual --dead 4
}

one_view() {
	use_mesh || return
	expect_agreement
	expect_json "$(lab_ask status | jq -s .)" '
		(map(.areas | map(.base)) | unique | length) == 1 and all(.igp == "FRR fabricd")
		and all(.areas | map([.name, .links]) == [["openfabric ipv4", 5], ["openfabric ipv6", 5]])'
}

cut_and_restore() {
	use_mesh && expect_ride "B C"
}

# drains [INTERFACE]: B's link to A, or all of B.
drains() {
	use_mesh || return
	lab_traffic_start --rate 25
	expect_status 0 lab_unloop B drain "$@"
	expect_soon 5 takes_path A C "A E D C"
	expect_status 0 lab_unloop B undrain "$@"
	expect_soon 10 takes_path A C "A B C"
	expect lab_settle
	traffic_stop
	expect_no_loss
}

repairs() {
	use_mesh || return
	freeze_igp
	expect_repair "C D"
}

require_lab "$FRR_DAEMONS/fabricd"
use_scratch
ktap_run one_view cut_and_restore "drains link1" drains repairs
