# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The IGP, whichever suite provides it, and the question whether it has
# converged. The lab answers that by working out the shortest paths itself and
# comparing them with every kernel's routes, so nobody has to guess at a sleep.

declare -gA LAB_OPT

# _lab_igp VERB ARGUMENT...: calls _frr_VERB or _bird_VERB.
_lab_igp() {
	"_${LAB_OPT[suite]}_$1" "${@:2}"
}

_lab_cost() {
	REPLY=${LAB_PORT_COST[$1]}
	[[ ! -e $LAB_DIR/faults/cost$1 ]] || read -r REPLY <"$LAB_DIR/faults/cost$1"
}

# The router's areas, with the backbone first.
_lab_areas() {
	local port area areas=()

	for port in ${LAB_ROUTER_PORTS[$1]}; do
		_lab_attr "${LAB_PORT_LINK[port]}" area
		area=$REPLY
		areas[area]=$area
	done
	REPLY=${areas[*]}
}

# The area of its loopback and its host.
_lab_home_area() {
	_lab_areas "$1"
	REPLY=${REPLY%% *}
}

_lab_extra_config() {
	local name

	for name in all "${LAB_ROUTERS[$1]}"; do
		printf '%s' "${LAB_OPT["config $name $2"]-}"
	done
}

# Starts whichever of the IGP's daemons are not running.
lab_igp_start() {
	_lab_each "_${LAB_OPT[suite]}_prepare" "$@" && _lab_each "_${LAB_OPT[suite]}_start" "$@"
}

# _lab_igp_end SIGNAL ROUTER: zebra stays.
_lab_igp_end() {
	local daemon

	_lab_igp daemons "$2"
	for daemon in $REPLY; do
		_lab_end "$1" "r$2" "$daemon" || return
	done
}

_lab_igp_stop() {
	_lab_igp_end TERM "$1"
}

lab_igp_stop() {
	_lab_each _lab_igp_stop "$@"
}

# Stops OSPF for a graceful restart, which lab_igp_start completes.
lab_igp_leave() {
	[[ ${LAB_OPT[graceful]-} && ${LAB_OPT[igp]} == @(ospf|bird) ]] ||
		lab_error "only OSPF restarts gracefully, in a lab that came up with --graceful" || return
	_lab_each "_${LAB_OPT[suite]}_leave" "$@"
}

# lab_igp_signal SIGNAL [ROUTER]...: STOP freezes the protocol, CONT thaws it.
lab_igp_signal() {
	local daemon

	_lab_igp protocols
	for daemon in $REPLY; do
		lab_signal "$1" "$daemon" "${@:2}" || return
	done
}

# What paths.awk needs to know of the network as it now is.
_lab_live_ports() {
	local port

	for port in "${!LAB_PORT_LINK[@]}"; do
		_lab_port_works "$port" || continue
		_lab_cost "$port"
		echo "port ${LAB_PORT_LINK[port]} ${LAB_PORT_ROUTER[port]} $REPLY"
	done
}

# _lab_kernel_routes EXTERNALS: with 0, only the routes to hosts.
_lab_kernel_routes() {
	local r family within=([4]=10.64.0.0/10 [6]=fd00:40::/32)

	(($1 || !LAB_OPT[exact])) && within=([4]=0.0.0.0/0 [6]=::/0)
	for r in "${!LAB_ROUTERS[@]}"; do
		[[ -e $LAB_DIR/faults/router$r ]] && continue
		for family in ${LAB_OPT[families]}; do
			echo "table $r $family"
			_lab_in "r$r" ip -oneline "-$family" route show root "${within[family]}"
		done
	done
}

# Prints the first route that is not yet what it should be.
_lab_routes_converged() {
	{
		_lab_live_ports
		_lab_kernel_routes "$1"
	} | awk -v routers=${#LAB_ROUTERS[@]} -v externals="$1" \
		-v exact="${LAB_OPT[exact]}" -v lans="${LAB_OPT[lans]-0}" -v names="${LAB_ROUTERS[*]}" \
		-f "$LAB_SOURCE/paths.awk" -f "$LAB_SOURCE/routes.awk"
}

# A link on no shortest path shows in no route, yet a repair may need it.
_lab_adjacent() {
	local r=$1 port other have want=0 protocols

	for port in ${LAB_ROUTER_PORTS[r]}; do
		_lab_port_works "$port" || continue
		for other in ${LAB_LINK_PORTS[LAB_PORT_LINK[port]]}; do
			((other != port)) && _lab_port_works "$other" && ((++want))
		done
	done
	((want)) || return 0
	[[ ${LAB_OPT[igp]} == @(ospf|bird) && ${LAB_OPT[families]} == "4 6" ]] && protocols=2 || protocols=1
	have=$(_lab_igp adjacencies "$r" | wc -l)
	((have >= want * protocols)) && return
	echo "${LAB_ROUTERS[r]} has $have of $((want * protocols)) adjacencies"
	return 1
}

# Succeeds if the IGP has converged, and otherwise prints what is missing.
lab_converged() {
	_lab_routes_converged 0 && _lab_each _lab_adjacent && _lab_service_converged || return
	((!LAB_OPT[externals])) || _lab_routes_converged "${LAB_OPT[externals]}"
}

# lab_converge [SECONDS]
lab_converge() {
	wait_for "${1:-${LAB_OPT[patience]}}" lab_converged >"$LAB_DIR/waiting" ||
		lab_error "the IGP did not converge: $(tail -n 1 "$LAB_DIR/waiting")"
}

# Prints "A B" for every pair of routers with a working path between them.
lab_connected() {
	_lab_live_ports | awk -v routers=${#LAB_ROUTERS[@]} -v names="${LAB_ROUTERS[*]}" -v list=1 \
		-f "$LAB_SOURCE/paths.awk"
}
