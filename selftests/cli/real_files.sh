#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Every public network under TOPOLOGIES loads with the size that plain text tools
# count in it, and passes `unloop check`.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

# Some of these networks are in parts, and get a warning.
quietly() {
	"$@" 2> >(grep -v 'warning: the network is in' >&2)
}

# expect_size FILE ROUTERS LINKS, also once it has been through the native format.
expect_size() {
	local size='[.routers, .links | length] | join(" ")'

	expect_eq "$(quietly unloop convert "$1" --json | jq -r "$size")" "$2 $3" "the size of $1"
	expect_eq "$(quietly unloop convert "$1" | quietly unloop convert - --json | jq -r "$size")" "$2 $3" \
		"the size of $1, converted"
}

zoo() {
	local file

	for file in "$TOPOLOGIES"/zoo/*.graphml; do
		expect_size "$file" "$(grep -c '<node ' "$file")" \
			"$(awk -F'"' '/<edge / && $2 != $4' "$file" | wc -l)"
	done
}

repetita() {
	local file

	for file in "$TOPOLOGIES"/repetita/*.graph; do
		expect_size "$file" "$(awk '$1 == "NODES" { print $2 }' "$file")" \
			"$(awk '$1 == "EDGES" { print $2 / 2 }' "$file")"
	done
}

rocketfuel() {
	local file

	for file in "$TOPOLOGIES"/rocketfuel/*/*.intra; do
		expect_size "$file" "$(cut -d' ' -f1 "$file" | sort -u | wc -l)" \
			$(($(wc -l <"$file") / 2))
	done
}

# check_all FAILURES LEAST MOST: the networks whose number of links is in that range.
check_all() {
	local file links

	for file in "$TOPOLOGIES"/{zoo/*.graphml,repetita/*.graph,rocketfuel/*/*.intra}; do
		links=$(quietly unloop convert "$file" --json | jq '.links | length')
		((links >= $2 && links <= $3)) || continue
		expect_status 0 quietly unloop check "$file" --failures "$1" --json
		expect_json "$OUTPUT" '.cases > 0 and .loops == 0 and .undelivered == 0'
	done
}

small_networks_survive_two_failures() {
	check_all 2 0 99
}

middling_networks_survive_one() {
	check_all 1 100 400
}

all_survive_two() {
	need_long || return
	check_all 2 100 32767
}

require_programs jq
[[ -d ${TOPOLOGIES-} ]] || skip_all "TOPOLOGIES names no directory of real networks"
ktap_run zoo repetita rocketfuel small_networks_survive_two_failures \
	middling_networks_survive_one all_survive_two
