#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# --running, in `unloop check`, `report` and `trace`.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

# ring N: r0 to rN-1.
ring() {
	local i

	for ((i = 0; i < $1; i++)); do
		echo "r$i r$(((i + 1) % $1))"
	done
}

# expect_plan FILTER ARGUMENT...
expect_plan() {
	expect_status 0 unloop check --failures 0 --json "${@:2}"
	expect_json "$OUTPUT" ".rollout | $1"
}

# On a ring of five, a pair of neighbours has one case and any other pair three.
# Alone, a router repairs only for the two routers opposite, and only what it sends itself.
# With a peer opposite, each also tunnels to both its neighbours, for two sources.
a_ring_is_counted() {
	expect_plan '.running == 0 and .scheme == "partial" and .cases == {protected: 0, total: 40, share: 0}
		and .failures.total == 10 and .pairs.total == 20 and [.candidates[].gain] == [4, 4, 4, 4, 4]' \
		"$RING" --running ''
	expect_status 0 unloop check "$RING" --running r0
	expect_match "$OUTPUT" 'now +partial +0 of 10 \(0.0%\) +0 of 20 \(0.0%\) +4 of 40 \(10.0%\)'
	expect_match "$OUTPUT" 'add next: r2, which protects 12 more cases'
	expect_json "$(unloop check "$RING" --json)" 'has("rollout") | not'
}

# q has one link and so nothing to repair by, yet it can end the tunnels of A.
a_router_may_serve_only_as_a_far_end() {
	printf '%s\n' 'A B 1' 'B C 1' 'C D 1' 'D E 1' 'E A 1' 'D q 1' >"$SCRATCH/spur"
	expect_plan '.candidates[] | select(.router == "q").gain == 0' "$SCRATCH/spur" --running ''
	expect_plan '.candidates[] | select(.router == "q").gain > 0' "$SCRATCH/spur" --running A
}

the_last_router_turns_the_scheme_on() {
	expect_plan '.scheme == "partial" and .next.router == "r4" and .next.scheme == "lols" and
		.next.pairs.share == 1 and .next.gain == 40 - .cases.protected' "$RING" --running r0,r1,r2,r3
	expect_plan '.scheme == "fcfr" and .failures.share == 1 and .next == null and .candidates == []' \
		"$RING" --running r0,r1,r2 --running r3,r4 --scheme fcfr
}

a_group_is_one_more_failure() {
	expect_plan '.failures.total == 11 and .cases.total == 46' - --running '' \
		< <(echo '%unloop 1' && ring 5 && echo '%srlg duct r0 r1')
}

report_agrees_with_check() {
	expect_eq "$(unloop report "$RING" --running r0,r2 --json | jq -ce .rollout)" \
		"$(unloop check "$RING" --running r0,r2 --json | jq -c .rollout)"
	echo r0 >"$SCRATCH/list"
	expect_status 2 unloop report "$RING" --running-file "$SCRATCH/list" --output "$SCRATCH/list"
	expect_eq "$(<"$SCRATCH/list")" r0
}

trace_shows_a_tunnel() {
	local trip=("$RING" r4 r1 --fail-link r0 r1)

	expect_status 0 unloop trace "${trip[@]}" --running r0,r3 --json
	expect_json "$OUTPUT" '.scheme == "partial" and .path == ["r4", "r0", "r4", "r3", "r2", "r1"] and
		[.hops[].tunnel_to] == [null, "r3", "r3", null, null, null] and
		[.hops[].running] == [false, true, false, true, false, false]'
	expect_status 0 unloop trace "${trip[@]}" --running r0,r3
	expect_match "$OUTPUT" 'r0 +yes +repair +tunnel to r3'
	expect_status 1 unloop trace "${trip[@]}" --running r0
	expect_status 1 unloop trace "${trip[@]}" --running r3,r4
}

a_long_repair_runs_out_of_ttl() {
	expect_status 0 unloop trace - r0 r1 --fail-link r0 r1 --running r0,r16 < <(ring 31)
	expect_status 1 unloop trace - r0 r1 --fail-link r0 r1 --running r0,r18 < <(ring 35)
	expect_match "$OUTPUT" 'dropped: 31 hops, cost 31; the TTL ran out'
}

names_are_read_whole() {
	local odd=$SCRATCH/odd left='[.candidates[].router]'

	printf '%s\n' '"Relay,+MD" "New York"' '"New York" New' 'New "a""b"' '"a""b" "Relay,+MD"' >"$odd"
	expect_plan "$left"' == ["New", "a\"b"]' "$odd" --running 'Relay,+MD, New York'
	printf '\xef\xbb\xbf# so far\r\n\r\n"a""b"\r\nNew # since May\r\nNew' >"$SCRATCH/list"
	expect_plan "$left"' | sort == ["New York", "Relay,+MD"]' "$odd" --running-file "$SCRATCH/list"
	expect_plan '.running == 0' "$odd" --running-file /dev/null
}

# expect_refusal TEXT ARGUMENT...
expect_refusal() {
	expect_status 2 unloop check "${@:2}"
	expect_match "$OUTPUT" "$1"
}

bad_names_are_named() {
	local abilene=$TREE/examples/abilene.txt

	expect_refusal "running: no router is named 'Denvr'; did you mean 'Denver'" \
		"$abilene" --running Houston,Denvr
	expect_refusal "standard input:2: no router is named 'r11'" "$RING" --running-file - <<<$'r1\nr11'
	expect_refusal 'a quote is not closed' "$RING" --running '"r1'
	expect_refusal 'absent: No such file' "$RING" --running-file "$SCRATCH/absent"
	expect_refusal 'cannot both be standard input' - --running-file - <"$RING"
	expect_refusal "'net' is a LAN" - --running net <<<$'%unloop 1\n%lan net\nA net\nB net'
}

require_programs jq
use_scratch
RING=$SCRATCH/ring
ring 5 >"$RING"
ktap_run a_ring_is_counted a_router_may_serve_only_as_a_far_end the_last_router_turns_the_scheme_on \
	a_group_is_one_more_failure report_agrees_with_check trace_shows_a_tunnel \
	a_long_repair_runs_out_of_ttl names_are_read_whole bad_names_are_named
