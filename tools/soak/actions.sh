# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
#
# What the soak does to the network. Choices depend on the seed and on earlier
# choices, never on timing. A round adds at most two failures, which is what the
# default scheme precomputes, and at most three stand at any time.

# Cuts and mutes come oftenest, and mending must keep up with them.
ACTIONS=(cut cut mute mute_one_way flap cost cost fail fail_silently kill restart_igp mend mend mend mend)
BLIP_ACTIONS=(blip blips_in_turn blips_in_turn)
EXIT_ACTIONS=(withdraw withdraw announce announce fail_exit)

choose_from() {
	state=$1 standing=() withdrawn=''
	mapfile -t links < <(lab_links)
	# The first router's daemon lives through it all, so that a leak can show.
	mortals=("${LAB_ROUTERS[@]:1}")
}

# Two routers, or one where there is no other.
choose_exits() {
	local first

	draw ${#mortals[@]}
	exits=("${mortals[REPLY]}") first=$REPLY
	((${#mortals[@]} > 1)) || return 0
	draw $((${#mortals[@]} - 1))
	exits+=("${mortals[REPLY + (REPLY >= first)]}")
}

# Sets REPLY below $1. Bash's own generator differs between versions.
draw() {
	state=$(((state * 1103515245 + 12345) & 0x7fffffff))
	REPLY=$(((state >> 8) % $1))
}

pause() {
	draw "$1"
	sleep "$((REPLY / 1000)).$(printf %03d $((REPLY % 1000)))"
}

is_down() {
	local fault

	for fault in "${standing[@]}"; do
		[[ $fault == "$1" ]] && return
	done
	return 1
}

# These two fail when the choice is down already.
pick_link() {
	draw ${#links[@]}
	read -ra link <<<"${links[REPLY]}"
	! is_down "${link[*]}"
}

pick_router() {
	draw ${#mortals[@]}
	router=${mortals[REPLY]}
	! is_down "$router"
}

pick_exit() {
	draw ${#exits[@]}
	router=${exits[REPLY]}
	! is_down "$router"
}

# may_fail [COUNT]
may_fail() {
	((failures + ${1-1} <= 2 && ${#standing[@]} < 3)) && ((failures += ${1-1}))
}

break_link() {
	pick_link && may_fail || return
	standing+=("${link[*]}")
	act failure "$@" "${link[@]}"
}

break_router() {
	pick_router && may_fail || return
	standing+=("$router")
	act failure fail "$@" "$router"
}

do_cut() {
	break_link cut
}

do_mute() {
	break_link mute
}

# The isisd that still hears its neighbour keeps the adjacency, and the network never settles.
do_mute_one_way() {
	if [[ ${LAB_OPT[igp]} == isis ]]; then
		break_link mute
	else
		break_link mute --one-way
	fi
}

do_fail() {
	break_router
}

do_fail_silently() {
	break_router --silent
}

do_flap() {
	local turns

	pick_link && may_fail || return
	draw 4
	for ((turns = REPLY + 2; turns; turns--)); do
		act failure cut "${link[@]}" && pause 150
		act change restore "${link[@]}" && pause 150
	done
}

do_blip() {
	pick_link && may_fail || return
	act blip blip "${link[@]}" "$blip_ms"
}

# pairs_without PORTS LINK...: how many pairs of routers are connected then.
pairs_without() {
	local name gone=

	for name in "${@:2}"; do
		gone+="|${LAB_LINK_BY_NAME[$name]}"
	done
	grep -vE "^port (${gone#|}) " <<<"$1" |
		awk -v routers=${#LAB_ROUTERS[@]} -v list=1 -f "$LAB_SOURCE/paths.awk" | wc -l
}

# The links that every way round LINK crosses; where there are none, all the others.
ways_round() {
	local ports alone name needed=() others=()

	ports=$(_lab_live_ports)
	alone=$(pairs_without "$ports" "$1")
	for name in "${links[@]}"; do
		[[ $name == "$1" ]] || is_down "$name" && continue
		others+=("$name")
		(($(pairs_without "$ports" "$1" "$name") < alone)) && needed+=("$name")
	done
	((${#needed[@]})) || needed=("${others[@]}")
	((!${#needed[@]})) || printf '%s\n' "${needed[@]}"
}

# The first link is still in its hold-down when the second goes.
do_blips_in_turn() {
	local choices second

	pick_link || return
	mapfile -t choices < <(ways_round "${link[*]}")
	((${#choices[@]})) && may_fail 2 || return
	draw ${#choices[@]}
	read -ra second <<<"${choices[REPLY]}"
	act blip blip "${link[@]}" "$blip_ms"
	sleep 0.4
	act blip blip "${second[@]}" "$blip_ms"
}

# One exit always announces, though it may have failed.
do_withdraw() {
	[[ ! $withdrawn && ${#exits[@]} == 2 ]] && pick_exit || return
	withdrawn=$router
	act change withdraw "$router"
}

do_announce() {
	[[ $withdrawn ]] || return
	act change announce "$withdrawn"
	withdrawn=
}

do_fail_exit() {
	local ways=(fail "fail --silent") way

	pick_exit && may_fail || return
	standing+=("$router")
	draw ${#ways[@]}
	read -ra way <<<"${ways[REPLY]}"
	act failure "${way[@]}" "$router"
}

do_cost() {
	pick_link || return
	draw 3000
	act change cost "${link[@]}" $((REPLY + 1))
}

answers() {
	lab_ask status "$1" | jq -e '.protection | IN("full", "partial")' >/dev/null
}

# Only a daemon can notice a failure, so nothing fails until this one is back.
do_kill() {
	pick_router || return
	act change kill "$router" && pause 1000
	act change start "$router"
	wait_for 5 answers "$router"
	return 0
}

# A stopping IGP withdraws the router, which for this round counts as failed.
do_restart_igp() {
	pick_router && may_fail || return
	echo cut >"$LAB_DIR/round/faults/router${LAB_NUMBER[$router]}"
	moved=yes
	act failure igp-stop "$router" && pause 1000
	act change igp-start "$router"
}

do_mend() {
	local fault

	((${#standing[@]})) || return
	draw ${#standing[@]}
	read -ra fault <<<"${standing[REPLY]}"
	standing=("${standing[@]:0:REPLY}" "${standing[@]:REPLY+1}")
	if ((${#fault[@]} == 2)); then
		act change restore "${fault[@]}"
	else
		act change revive "${fault[@]}"
	fi
}

random_actions() {
	local left failures=0 link router

	draw 3
	for ((left = REPLY + 1; left;)); do
		draw ${#ACTIONS[@]}
		"do_${ACTIONS[REPLY]}" && ((--left)) && pause 600
	done
}

mend_all() {
	while do_mend || do_announce; do :; done
}
