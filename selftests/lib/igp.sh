# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the tests of IGPs and network shapes share. With the IGP frozen no kernel
# learns a new route, so whatever still arrives after a cut, unloop delivered.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "${BASH_SOURCE[0]}")/lab.sh"

# igp_lab NAME [LAB_UP_OPTION]...: the function NAME prints the topology. These
# tests time nothing, so probes are slow enough to outlast a busy machine.
igp_lab() {
	"$1" >"$SCRATCH/$1"
	use_lab "$SCRATCH/$1" --unloop --set 'hold-down 100ms' \
		--set "probe-interval $((50 * LAB_SLOW))ms" "${@:2}" || return
	[[ ${frozen-} != "$LAB" ]] || thaw_igp
}

thaw_igp() {
	frozen=
	lab_restore && lab_igp_signal CONT && expect lab_settle
}

freeze_igp() {
	frozen=$LAB
	lab_igp_signal STOP
}

# Every router protects all that its kernel has from the IGP.
agreed() {
	lab_protected full && lab_ask status | jq -es 'all(.prefixes | .disagreeing == 0 and .protected > 0)'
} >/dev/null

expect_agreement() {
	expect_soon 20 agreed || note "$(lab_ask 'show routes' |
		jq -r '.router as $r | .routes[] | select(.state == "disagreeing") | "\($r): \(.prefix)"')"
}

# delivered [TRAFFIC_OPTION]...
delivered() {
	TRAFFIC=$(lab_traffic --count 10 --linger 100 "$@")
	[[ $(jq '.sent > 0 and .lost == 0' <<<"$TRAFFIC") == true ]]
}

# expect_repair "A B..." [TRAFFIC_OPTION]...: cuts those links under a frozen
# IGP, for good. All traffic must arrive, and A must repair some of each kind.
expect_repair() {
	local ends kind kinds=() before

	read -ra ends <<<"$1"
	for kind in ${LAB_OPT[families]}; do
		kinds+=("${KIND:-host}$kind")
	done
	lab_cut "${ends[@]}"
	for kind in "${kinds[@]}"; do
		before=$(lab_counter repair "${ends[0]}")
		wait_for 5 delivered --kind "$kind" "${@:2}"
		expect_no_loss && expect_no_loop &&
			expect test "$(lab_counter repair "${ends[0]}")" -gt "$before" && continue
		fail "that was $kind traffic without $1" || return
	done
}

# expect_ride "A B": the link is cut and restored under traffic, with the IGP at work.
expect_ride() {
	local ends

	read -ra ends <<<"$1"
	lab_traffic_start --rate 25
	lab_cut "${ends[@]}"
	expect lab_settle
	lab_restore
	expect lab_settle
	traffic_stop
	expect_no_loop
	expect_traffic ".outage_ms < 500 * $LAB_SLOW and .tagged > 0 and .leaked == 0"
}

# configure ROUTER DAEMON COMMAND...
configure() {
	expect lab_configure "$@"
}

# takes_path A B "ROUTER..." [TRAFFIC_OPTION]...
takes_path() {
	[[ $(lab_path "$1" "$2" "${@:4}" | jq -r '.path | join(" ")') == "$3" ]]
}
