#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Ordered updates on Abilene. What the order should be is worked out here from
# shortest paths alone: when a link goes down a router updates before its next
# hop towards that link, and when it comes up, after.
# timeout: 600
# shellcheck disable=SC2016 # the variables in single quotes are jq's

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab nft "$FRR_DAEMONS/zebra"

ABILENE=$TREE/examples/abilene.txt

ordered_lab() {
	local router

	[[ ${LAB_DIR-} ]] && return
	use_lab "$ABILENE" --unloop --set 'scheme ofib' --set 'max-fib-time 300ms' || return
	for router in "${LAB_ROUTERS[@]}"; do
		lab_spawn "$router" monitor "$(lab_program unloop)" monitor --json \
			--run-dir "$(lab_dir "$router")/unloop"
	done
}

# Pairs of a router and its next hop, where both reach one end of the link by way of the other.
dependencies() {
	local router

	for router in "${LAB_ROUTERS[@]}"; do
		unloop trace "$ABILENE" "$router" "$2" --json
		unloop trace "$ABILENE" "$router" "$1" --json
	done | jq -cs --arg a "$1" --arg b "$2" \
		'map(.path | select(length > 2 and (.[-2:] | sort) == ([$a, $b] | sort)) | .[:2])'
}

# Runs a command under traffic, and leaves each router's last "order" event in UPDATES.
observe() {
	local router

	lab_traffic_start --rate 50
	"$@"
	expect lab_settle
	traffic_stop
	expect_no_loop
	UPDATES=$(for router in "${LAB_ROUTERS[@]}"; do
		lab_log "$router" monitor | jq -cs --arg router "$router" \
			'{($router): map(select(.event == "order"))[-1]}'
	done | jq -cs add)
}

# expect_order PAIRS CHANGE FIRST: FIRST says which of a pair must lead.
expect_order() {
	expect_json "$UPDATES" '. as $u | all(.[]; .change == $change) and ($pairs | length > 0) and
		all($pairs[]; $u[.[$first]].time_us <= $u[.[1 - $first]].time_us and
			      $u[.[$first]].rank < $u[.[1 - $first]].rank)' \
		--argjson pairs "$1" --arg change "$2" --argjson first "$3"
}

down_and_up() {
	local pairs

	ordered_lab || return
	pairs=$(dependencies "$1" "$2")
	observe lab_cut "$1" "$2"
	expect_order "$pairs" "link down" 0
	expect_json "$UPDATES" 'all(.[]; .by == "messages")'
	observe lab_restore
	expect_order "$pairs" "link up" 1
	expect_no_loss
}

span() {
	jq 'map(.time_us) | (max - min) / 1000 | floor' <<<"$UPDATES"
}

# By timers the last router cannot update before its rank has run out; by messages it did.
messages_beat_timers() {
	local by_messages

	ordered_lab || return
	observe lab_cost Indianapolis KansasCity 9000 548
	expect_json "$UPDATES" 'all(.[]; .by == "messages")'
	expect_no_loss
	by_messages=$(span)
	lab_set 'completion-messages off'
	observe lab_cost Indianapolis KansasCity 548 548
	expect_json "$UPDATES" 'all(.[]; .by == "timer")'
	expect_no_loss
	note "first update to last: $by_messages ms by messages, $(span) ms by timers"
	lab_set 'completion-messages on'
}

lost_message() {
	local pairs

	ordered_lab || return
	pairs=$(dependencies Indianapolis KansasCity)
	observe cut_while_deaf
	expect_order "$pairs" "link down" 0
	expect_json "$UPDATES" '.Denver.by == "timer"'
	lab_restore
	expect lab_settle
}

cut_while_deaf() {
	lab_exec Denver nft 'add table ip deaf; add chain ip deaf in { type filter hook input priority 0; };
		add rule ip deaf in udp dport 61158 drop'
	lab_cut Indianapolis KansasCity
	expect_soon 20 sees_links Denver 13
	lab_exec Denver nft delete table ip deaf
}

sees_links() {
	lab_ask "show views" "$1" |
		jq -e "any(.views[]; .links == $2 and .role != \"waiting\" and .role != \"spare\")" >/dev/null
}

links_shut_together() {
	ordered_lab || return
	observe lab_cut Indianapolis KansasCity Denver Sunnyvale
	observe lab_restore
	expect_no_loss
}

router_down_and_up() {
	ordered_lab || return
	lab_traffic_start --rate 50
	lab_fail Houston
	expect lab_settle
	lab_revive Houston
	expect lab_settle
	traffic_stop
	expect_no_loop
}

better_and_worse() {
	lab_cost Indianapolis KansasCity 9000 548 &
	lab_cost Houston LosAngeles 100 1893
	wait $!
}

unrelated_events() {
	ordered_lab || return
	lab_set 'install-delay 2s' Houston Denver
	observe better_and_worse
	expect_no_loss
	expect_traffic '.tagged > 0'
	expect grep -q 'eras take the place' <(lab_log Houston)
	lab_set 'install-delay 0' Houston Denver
}

every_link() {
	local a b

	need_long || return
	while read -r -u 3 a b _; do
		down_and_up "$a" "$b"
	done 3< <(grep -v '^[#%]' "$ABILENE")
}

ktap_run "down_and_up Indianapolis KansasCity" every_link messages_beat_timers lost_message \
	links_shut_together unrelated_events router_down_and_up
