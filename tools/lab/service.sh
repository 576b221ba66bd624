# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# A service behind several exits. Each exit has a static route to its own host
# for the service's prefix, and announces that to every router by iBGP between
# loopbacks. The file faults/exitR says whether exit R does so now.

declare -gA LAB_OPT

LAB_SERVICE_PREFIX=([4]=100.64.0.0/24 [6]=fd00:5e::/64)
LAB_SERVICE_ADDRESS=([4]=100.64.0.2 [6]=fd00:5e::2)

_lab_has_service() {
	[[ -e $LAB_DIR/faults/service ]]
}

_lab_is_exit() {
	[[ -e $LAB_DIR/faults/exit$1 ]]
}

_lab_announces() {
	_lab_is_exit "$1" && [[ $(<"$LAB_DIR/faults/exit$1") == announced ]]
}

# Only an exit has anything to say, so the mesh leaves out the other sessions.
_lab_bgp_peers() {
	local r peers=()

	for r in "${!LAB_ROUTERS[@]}"; do
		((r != $1)) && { _lab_is_exit "$1" || _lab_is_exit "$r"; } && peers+=("$r")
	done
	REPLY=${peers[*]}
}

# Every host sends, and the exits' hosts receive as router 0.
_lab_service_sites() {
	local r family

	for r in "${!LAB_ROUTERS[@]}"; do
		for family in ${LAB_OPT[families]}; do
			_lab_address "host$family" "$r"
			echo "service$family ${LAB_ROUTERS[r]} $r /run/netns/$LAB-h$r $REPLY"
			_lab_is_exit "$r" || continue
			echo "service$family service 0 /run/netns/$LAB-h$r ${LAB_SERVICE_ADDRESS[family]}"
		done
	done
}

_lab_make_exit() {
	local family

	echo announced >"$LAB_DIR/faults/exit$1"
	for family in ${LAB_OPT[families]}; do
		_lab_in "h$1" ip address add "${LAB_SERVICE_ADDRESS[family]}" dev eth0 preferred_lft 0 || return
	done
}

# lab_service EXIT...: once in a lab's life.
lab_service() {
	(($#)) || lab_error "name the routers that announce the service" || return
	[[ ${LAB_OPT[igp]} != none ]] || lab_error "iBGP needs an IGP" || return
	! _lab_has_service || lab_error "this lab has its service already" || return
	_lab_each : "$@" && _lab_each _lab_make_exit "$@" || return
	: >"$LAB_DIR/faults/service"
	_lab_service_sites >>"$LAB_DIR/sites"
	_lab_each _lab_start_bgp
}

_lab_start_bgp() {
	[[ -e $LAB_DIR/faults/router$1 ]] || _lab_igp start_bgp "$1"
}

_lab_set_exit() {
	_lab_is_exit "$1" || lab_error "${LAB_ROUTERS[$1]} is no exit of the service" || return
	echo "$stance" >"$LAB_DIR/faults/exit$1"
	[[ -e $LAB_DIR/faults/router$1 ]] || _lab_igp set_exit "$1"
}

# The exit loses its own route too, as when its uplink fails.
lab_withdraw() {
	local stance=withdrawn

	(($#)) || lab_error "name the exit that withdraws" || return
	_lab_each _lab_set_exit "$@"
}

lab_announce() {
	local stance=announced

	(($#)) || lab_error "name the exit that announces" || return
	_lab_each _lab_set_exit "$@"
}

_lab_service_awk() {
	local r

	{
		_lab_live_ports
		for r in "${!LAB_ROUTERS[@]}"; do
			[[ -e $LAB_DIR/faults/router$r ]] && continue
			echo "router $r"
			_lab_is_exit "$r" && echo "exit $r $(<"$LAB_DIR/faults/exit$r")"
			"$1" "$r"
		done
	} | awk -v routers=${#LAB_ROUTERS[@]} -v names="${LAB_ROUTERS[*]}" -v exact="${LAB_OPT[exact]}" \
		-v families="${LAB_OPT[families]}" "${@:2}" -f "$LAB_SOURCE/paths.awk" -f "$LAB_SOURCE/service.awk"
}

# Prints "ROUTER EXIT" for the nearest exits that announce, if a router can reach any.
lab_nearest() {
	_lab_service_awk : -v nearest=1
}

_lab_bgp_state() {
	local family

	for family in ${LAB_OPT[families]}; do
		_lab_in "r$1" ip -oneline "-$family" route show exact "${LAB_SERVICE_PREFIX[family]}" |
			sed "s/^/route $1 $family /"
	done
	_lab_in "r$1" ss -Htno state established '( sport = :179 or dport = :179 )' | sed "s/^/session $1 /"
}

# Prints the first session or route that is not yet what it should be.
_lab_service_converged() {
	! _lab_has_service || _lab_service_awk _lab_bgp_state
}
