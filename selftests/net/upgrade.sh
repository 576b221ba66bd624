#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A network is upgraded from the first release, one router at a time, and keeps
# its packets and its protection. The cases follow on from each other. Half-way,
# the routers in brackets are still old, so each repair crosses both kinds.
# The links have headroom, which the first release needs for full protection.
#
#    A --- (B) --- C --- S
#    |             |
#   (E) --------- (D)

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"

OLD=$UNLOOP_BUILD/old-release/build
export LAB_SOFTWARE_XDP=off # the default, which must not take XDP from a running router
NEW=$(dirname "$(lab_program unloopd)")

use_old_ring() {
	[[ ${LAB_DIR-} ]] && return
	use_ring --family dual --mtu 1600 --dead 40 --set "$PATIENT_PROBES" || return
	expect lab_programs "$OLD" && lab_start && expect lab_protect full
}

# runs DIRECTORY ROUTER...
runs() {
	local router

	for router in "${@:2}"; do
		[[ /proc/$(lab_pid "$router" unloopd)/exe -ef $1/unloopd ]] || return
	done
}

# The kernel's digest of the code of the router's XDP program.
data_plane() {
	lab_exec "$1" ip -json -details link show edge | jq -er '.[0].xdp.prog.tag'
}

# Notes who else lacks protection. It is asked over and over while ROUTER is replaced.
others_are_protected() {
	lab_ask status | jq -rs --arg router "$1" \
		'.[] | select(.router != $router and .protection != "full") | "\(.router): \(.reason)"' \
		>>"$SCRATCH/lapses"
}

has_gone() {
	others_are_protected "$1"
	! lab_pid "$1" unloopd >/dev/null
}

is_back() {
	others_are_protected "$1"
	lab_protected full >/dev/null
}

counts_more() {
	(($(lab_counter "$1" "$2") > $3))
}

upgrade() {
	local router=$1 code counted

	expect runs "$OLD" "$router" && expect_soon 5 counts_more forward "$router" 0 || return
	code=$(data_plane "$router") counted=$(lab_counter forward "$router")
	lab_signal USR2 unloopd "$router"
	expect_soon 5 has_gone "$router"
	lab_programs default "$router" && lab_start "$router"
	expect_soon 20 is_back "$router"
	expect runs "$NEW" "$router"
	expect_soon 5 counts_more forward "$router" $((counted + 100))
	expect test "$(data_plane "$router")" != "$code"
}

upgrade_under_traffic() {
	local router

	use_old_ring && lab_traffic_start --rate 50 || return
	: >"$SCRATCH/lapses"
	for router; do
		upgrade "$router"
	done
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect_eq "$(sort -u "$SCRATCH/lapses")" "" "what was not protected"
}

half_way() {
	expect runs "$NEW" A C S && expect runs "$OLD" B D E
}

is_silent() {
	port_is "$1" "$2" '.state == "silent"' && port_is "$2" "$1" '.state == "silent"'
}

# With the IGP frozen, whatever passes between B and C went round by unloop's doing.
a_silent_link_is_repaired() {
	local old new

	half_way || return
	old=$(lab_counter repair B) new=$(lab_counter repair C)
	lab_igp_signal STOP
	lab_mute B C
	expect_soon 5 is_silent B C
	expect_soon 5 delivers
	lab_traffic_start --rate 50
	expect_soon 5 counts_more repair B $((old + 200))
	expect_soon 5 counts_more repair C $((new + 200))
	lab_restore
	lab_igp_signal CONT
	expect lab_settle
	expect_soon 20 port_is B C '.state == "up"'
	expect_soon 20 port_is C B '.state == "up"'
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect_traffic '[.flows[] | select(.from + .to | IN("BC", "CB"))] | length == 4 and
		all(.tagged > 0 and .max_hops == 5)'
	traffic --count 10
	expect_traffic '.lost == 0 and .tagged == 0'
}

# The link returns as soon as both of its ends have missed it.
blip() {
	lab_mute "$@"
	expect_soon 5 is_silent "$@"
	lab_restore "$@"
}

# The first link is still held down when the second goes, and the two together would part the ring.
two_blips_do_not_loop() {
	half_way && lab_traffic_start --rate 100 || return
	blip B C
	blip E A
	expect lab_settle
	expect_soon 20 delivers
	traffic_stop
	expect_no_loop
	expect_traffic '.tagged > 0'
}

require_lab "$FRR_DAEMONS/zebra"
[[ -x $OLD/unloopd ]] || skip_all "the old release is not built: 'make old-release' needs git's history"
use_scratch
ktap_run "upgrade_under_traffic A C S" a_silent_link_is_repaired two_blips_do_not_loop \
	"upgrade_under_traffic B D E"
