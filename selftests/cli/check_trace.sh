#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `unloop check` and `unloop trace` as a user meets them.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

ABILENE=$TREE/examples/abilene.txt

# expect_path STATUS "A B C" ARGUMENT...
expect_path() {
	expect_status "$1" unloop trace --json "${@:3}"
	expect_eq "$(jq -r '.path | join(" ")' <<<"$OUTPUT")" "$2" "the path"
	expect_json "$OUTPUT" ".delivered == ($1 == 0)"
}

trace_shows_the_repair() {
	local cut=(--fail-link KansasCity Indianapolis)

	expect_path 0 "Denver KansasCity Indianapolis Chicago" "$ABILENE" Denver Chicago
	expect_json "$OUTPUT" '.cost == 1447 and all(.hops[]; .tag == null)'
	expect_path 0 "Denver KansasCity Houston Atlanta Indianapolis Chicago" \
		"$ABILENE" Denver Chicago "${cut[@]}"
	expect_json "$OUTPUT" '.hops[1] | .verdict == "repair" and .tag == "bindx \(.index)"'
	expect_status 0 unloop trace "$ABILENE" Denver Chicago "${cut[@]}" --scheme fcfr
	expect_match "$OUTPUT" 'KansasCity +repair +Chicago not via Indianapolis'
	expect_path 0 Denver "$ABILENE" Denver Denver
}

trace_says_why_a_packet_is_lost() {
	expect_path 1 "Denver KansasCity" "$ABILENE" Denver Chicago --scheme pipo \
		--fail-node Indianapolis
	expect_json "$OUTPUT" '.outcome == "dropped"'
	expect_status 1 unloop trace "$ABILENE" Denver Chicago --fail-node Chicago --json
	expect_json "$OUTPUT" '.outcome == "unreachable"'
	expect_path 1 Denver "$ABILENE" Denver Chicago --fail-node Denver
}

trace_spells_out_an_explicit_blacklist() {
	expect_status 0 unloop trace - A Z --protect 1 --fail-link A Z --fail-link B Z \
		<<<$'A Z 1\nA B 1\nB Z 3\nB C 1\nC Z 5'
	expect_match "$OUTPUT" 'B +repair +blacklist \{A > Z, B > Z\}'
}

links_fail_one_at_a_time() {
	local twins=$'%unloop 1\n%lan L\nA B 1\nA L 2\nB L 2\nA C 5\nC B 5'

	expect_path 0 "A B" - A B --fail-link A B <<<"$twins"
	expect_json "$OUTPUT" '.cost == 2'
	expect_path 0 "A C B" - A B --fail-link A B --fail-link B A <<<"$twins"
	expect_path 0 "A C B" - A B --fail-link A B --fail-node L <<<"$twins"
}

flows_take_different_paths() {
	local flow

	expect_eq "$(for flow in {0..15}; do
		unloop trace - A Z --flow "$flow" --json <<<$'A B\nA C\nB Z\nC Z' | jq -r '.path[1]'
	done | sort -u | xargs)" "B C"
}

dot_keeps_names_as_text() {
	expect_status 0 unloop trace - 'a\N' '<b>&' --dot --fail-link 'a\N' '<b>&' \
		<<<$'a\\N <b>&\na\\N c\nc <b>&'
	expect grep -qF 'label="a\\N"' <<<"$OUTPUT"
	expect grep -qF 'label="<b>&amp;"' <<<"$OUTPUT"
	expect_eq "$(grep -c 'color=blue' <<<"$OUTPUT") $(grep -c 'color=red' <<<"$OUTPUT")" "2 1"
}

check_passes_what_a_scheme_promises() {
	local scheme

	for scheme in lols:2 fcfr:1 ofib:1 pipo:0 cycl:0 nofp:0 unin:0 famtar:0; do
		expect_status 0 unloop check "$ABILENE" --scheme "${scheme%:*}" --json
		expect_json "$OUTPUT" ".routers == 11 and .links == 14 and .cases >= 121 and
			.failures == ${scheme#*:} and .loops + .undelivered + .on_demand == 0"
	done
	expect_status 0 unloop check "$ABILENE" --failures 4 --protect 1 --json
	expect_json "$OUTPUT" '.on_demand > 0'
}

an_example_from_check_fails_in_trace() {
	local words

	expect_status 1 unloop check "$ABILENE" --scheme fcfr --failures 2 --json
	expect_eq "$(unloop check "$ABILENE" --scheme fcfr --failures 2 --json --jobs 5)" "$OUTPUT"
	mapfile -t words < <(jq -r '.examples[1] | .source, .destination,
		(.failed_links[] | "--fail-link", .[]), (.failed_nodes[] | "--fail-node", .)' <<<"$OUTPUT")
	expect_path 1 "$(jq -r '.examples[1].path | join(" ")' <<<"$OUTPUT")" \
		"$ABILENE" --scheme fcfr "${words[@]}"
}

# Three of A's four ways to Z lie in one duct, and a second group overlaps it.
a_conduit_is_one_failure() {
	local links=$'%unloop 1\nA Z 1\nA B 1\nB Z 1\nA C 2\nC Z 2\nA D 3\nD Z 3'
	local net=$links$'\n%srlg duct A Z\n%srlg duct A B\n%srlg duct A C\n%srlg pole A Z'

	expect_status 0 unloop check - --scheme fcfr <<<"$links"
	expect_status 1 unloop check - --scheme fcfr <<<"$net"
	expect_match "$OUTPUT" 'with 2 shared-risk groups, up to 1 failure'
	expect_match "$OUTPUT" 'without group duct'
	expect_status 1 unloop check - --scheme fcfr --json <<<"$net"
	expect_json "$OUTPUT" '.srlgs == 2 and all(.examples[]; .failed_srlgs == ["duct"])'
	expect_status 1 unloop trace - A Z --scheme fcfr --fail-srlg duct <<<"$net"

	expect_status 0 unloop check - --json <<<"$links"
	expect_json "$OUTPUT" '.srlgs == 0 and .on_demand == 0'
	expect_status 0 unloop check - --json <<<"$net"
	expect_json "$OUTPUT" '.on_demand > 0'
	expect_path 0 "A D Z" - A Z --fail-srlg duct --fail-srlg pole <<<"$net"
	expect_status 0 unloop convert - --json <<<"$net"
	expect_json "$OUTPUT" '.links[.srlgs[1].links[0]] | .a == "A" and .b == "Z"'
	refused "did you mean 'duct'" trace - A Z --fail-srlg dukt <<<"$net"
}

# refused REGEX ARGUMENT...
refused() {
	expect_status 2 unloop "${@:2}"
	expect_match "$OUTPUT" "$1"
}

bad_input_is_named() {
	refused "did you mean 'Denver'" trace "$ABILENE" Denvr Chicago
	refused "did you mean 'Houston'" trace "$ABILENE" Denver Chicago --fail-node Huston
	refused "no link joins Denver and Chicago" trace "$ABILENE" Denver Chicago \
		--fail-link Denver Chicago
	refused "one of --dot and --json" trace "$ABILENE" Denver Chicago --dot --json
	refused "choose from lols" check "$ABILENE" --scheme rip
	refused "failures" check "$ABILENE" --failures 5
	refused "protect" check "$ABILENE" --protect 0
	refused "hub has 600 neighbours" check - < <(seq 600 | sed 's/^/hub n/')
}

the_mesh_survives_two_failures() {
	need_topologies && need_long || return
	expect_status 0 unloop check "$TOPOLOGIES/igp-dumps/bird-mesh.txt" --json
	expect_json "$OUTPUT" '.routers == 592 and .failures == 2'
}

require_programs jq
ktap_run trace_shows_the_repair trace_says_why_a_packet_is_lost \
	trace_spells_out_an_explicit_blacklist links_fail_one_at_a_time \
	flows_take_different_paths dot_keeps_names_as_text check_passes_what_a_scheme_promises \
	an_example_from_check_fails_in_trace a_conduit_is_one_failure bad_input_is_named \
	the_mesh_survives_two_failures
