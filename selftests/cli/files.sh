#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Files as planners bring them: what is read goes to standard output, what is
# guessed or left out to standard error, and --area chooses in every command.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

FILES=$TREE/selftests/fuzz/corpus/topology
DUMPS=$TREE/selftests/fuzz/corpus/igp_dump

# reads LINKS WARNING FILE [OPTION]...: WARNING is a regular expression, or empty for none.
reads() {
	local links='[.links[] | "\(.a)-\(.b) \(.cost)/\(.cost_back)"] | join(", ")'

	expect_eq "$(unloop convert --json "${@:3}" 2>"$SCRATCH/said" | jq -r "$links")" "$1" "$3"
	expect_match "$(<"$SCRATCH/said")" "^${2:+unloop: .*: warning: .*$2.*}$"
}

tables_and_graphs() {
	local ones='east-north 1/1, east-south 1/1, north-south 1/1'

	reads "$ones" "is read as titles" "$FILES/titles-in-doubt"
	reads "$ones" "every link costs 1" "$FILES/sndlib"
	reads 'east-north 500/10, east-south 10/10, north-south 10/10' '' "$FILES/cost-back"
	reads 'east-north 500/500, east-south 10/10, north-south 10/10' te_metric "$FILES/te-metric"
	expect_status 0 unloop check "$FILES/islands"
	expect_match "$OUTPUT" "warning: the network is in 2 parts"
	expect_status 2 unloop check "$FILES/containerlab"
	expect_match "$OUTPUT" "this is a containerlab topology"
}

ospf_as_text() {
	local a=192.0.2.1 b=192.0.2.2 c=192.0.2.3 lan=203.0.113.0/24 area

	reads "$a-$b 10/10, $a-$c 30/30, $b-$c 15/15" '' "$DUMPS/ios.txt"
	reads "$a-$b 10/15, $a-$lan 30/0, $b-$lan 31/0, $c-$lan 32/0" '' "$DUMPS/junos.txt"
	# One router's database, saved both ways.
	for area in 0 7; do
		expect_status 0 unloop convert "$DUMPS/ospfd-areas.json" --area "$area"
		expect_eq "$(unloop convert "$DUMPS/ospfd-areas.txt" --area "$area" 2>&1)" "$OUTPUT"
	done
}

areas() {
	local file=$DUMPS/bird-areas.txt a=192.0.2.1 b=192.0.2.2 c=192.0.2.3 area

	reads "$a-$b 10/10, $a-$c 10/10, $b-$c 10/10" '\(0.0.0.0, 0.0.0.7\).*--area' "$file"
	for area in 7 0.0.0.7 'ospf 0.0.0.7'; do
		reads "$a-192.0.2.9 40/40" '' "$file" --area "$area"
	done
	for area in 8 '' -7 level-2; do
		expect_status 2 unloop convert "$file" --area "$area"
		expect_match "$OUTPUT" "no area '$area'; the file has 0.0.0.0, 0.0.0.7"
	done
	expect_status 2 unloop convert "$FILES/islands" --area 0
	expect_match "$OUTPUT" "only a routing daemon's database has areas"
}

isis_levels() {
	local area

	expect_status 0 unloop convert "$DUMPS/isisd.txt"
	expect_match "$OUTPUT" "warning: .*level-2 ipv4.*level-1 ipv4"
	for area in 'level-1 ipv4' 'isis level-1 ipv4' L1,ipv4; do
		expect_status 0 unloop convert "$DUMPS/isisd.txt" --area "$area" --json
		expect_json "$OUTPUT" '[.routers[].name] | index("r6") and (index("r5") | not)'
	done
}

every_command_takes_an_area() {
	local file=("$DUMPS/bird-areas.txt" --area 7 --json)

	expect_json "$(unloop check "${file[@]}" 2>&1)" '.routers == 2'
	expect_json "$(unloop trace "${file[@]}" 192.0.2.1 192.0.2.9 2>&1)" '.cost == 40'
	expect_status 0 unloop sim "${file[@]}" --fail-link 192.0.2.1 192.0.2.9
	expect_json "$(unloop report "${file[@]}" 2>&1)" '.routers == 2'
}

require_programs jq
use_scratch
ktap_run tables_and_graphs ospf_as_text areas isis_levels every_command_takes_an_area
