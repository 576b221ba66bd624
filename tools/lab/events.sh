# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Things that happen to the network. Each fault is a file in faults/, and a
# port's state follows from all the faults that touch it, so they may overlap
# and end in any order. All the ports of one event change in one batch.
#
# A cut takes the bridge ports down, and the routers lose carrier. A mute
# leaves carrier on: a locked port that has learnt no address lets nothing in,
# and one that is never flooded to lets nothing out.

# Sets REPLY to the faults on a port: some of "cut", "dumb" and "deaf".
_lab_port_faults() {
	local port=$1 file fault faults=

	_lab_far_port "$port"
	for file in "port$port" "router${LAB_PORT_ROUTER[port]}" ${REPLY:+"port$REPLY" "router${LAB_PORT_ROUTER[REPLY]}"}; do
		[[ -e $LAB_DIR/faults/$file ]] || continue
		read -r fault <"$LAB_DIR/faults/$file"
		[[ $fault == dumb && $file != "port$port" ]] && fault=deaf
		faults+=" $fault"
	done
	REPLY=$faults
}

_lab_port_works() {
	_lab_port_faults "$1"
	[[ ! $REPLY ]]
}

# Cut ports form group 1, which goes down in one request. With a request for each,
# routers reacting to the first would hold the kernel's lock and delay the rest.
_lab_apply_commands() {
	local port flood locked learning before='' rest=

	for port; do
		_lab_port_faults "$port"
		if [[ $REPLY == *cut* ]]; then
			echo "link set dev port$port group 1"
			continue
		fi
		flood=on locked=off learning=on
		[[ $REPLY == *deaf* ]] && flood=off learning="off fdb_flush"
		[[ $REPLY == *dumb* ]] && locked=on learning="off fdb_flush"
		echo "link set port$port type bridge_slave locked $locked learning $learning" \
			"flood $flood mcast_flood $flood bcast_flood $flood"
		before+="link set dev port$port group 0"$'\n'
		rest+="link set port$port up"$'\n'
	done
	printf '%s' "${before}link set group 1 down"$'\n'"$rest"
}

_lab_apply() {
	local commands urgent=()

	commands=$(_lab_apply_commands "$@")
	[[ ${LAB_OPT[realtime]-} ]] && urgent=(chrt --fifo 20)
	_lab_in wires "${urgent[@]}" ip -batch - <<<"$commands"
}

# _lab_mark FAULT A B [C D]...: an empty FAULT ends it.
_lab_mark() {
	local fault=$1 near far ports=()

	shift
	(($# && $# % 2 == 0)) || lab_error "name each link by its two ends" || return
	while (($#)); do
		_lab_port "$1" "$2" || return
		near=$REPLY
		_lab_far_port "$near"
		far=$REPLY
		ports+=("$near" ${far:+"$far"})
		shift 2
		rm -f "$LAB_DIR/faults/port$near" "$LAB_DIR/faults/port$far"
		[[ ! $fault ]] || echo "$fault" >"$LAB_DIR/faults/port$near"
	done
	_lab_apply "${ports[@]}"
}

lab_cut() {
	_lab_mark cut "$@"
}

# lab_mute [--one-way] A B...: one way, what A sends is lost.
lab_mute() {
	if [[ ${1-} == --one-way ]]; then
		_lab_mark dumb "${@:2}"
	else
		_lab_mark "dumb deaf" "$@"
	fi
}

# Without arguments, restores every link.
lab_restore() {
	if (($#)); then
		_lab_mark "" "$@"
	else
		rm -f "$LAB_DIR"/faults/port*
		_lab_apply "${!LAB_PORT_LINK[@]}"
	fi
}

# lab_blip A B [MS]: the link is silent for a moment.
lab_blip() {
	local ms=${3-100}

	[[ $ms =~ ^[1-9][0-9]*$ ]] || lab_error "a blip lasts a whole number of ms, not '$ms'" || return
	lab_mute "${@:1:2}" || return
	sleep "${ms}e-3"
	lab_restore "${@:1:2}"
}

_lab_set_cost() {
	echo "$2" >"$LAB_DIR/faults/cost$1"
	[[ -e $LAB_DIR/faults/router${LAB_PORT_ROUTER[$1]} ]] || _lab_igp set_cost "$1" "$2"
}

# lab_cost A B COST [COST_FROM_B]
lab_cost() {
	local near

	[[ ${3-} =~ ^[0-9]+$ && ${4-0} =~ ^[0-9]+$ ]] || lab_error "a cost is a whole number, not '${*:3}'" || return
	_lab_port "$1" "$2" && near=$REPLY && _lab_set_cost "$near" "$3" || return
	_lab_far_port "$near"
	[[ ! $REPLY ]] || _lab_set_cost "$REPLY" "${4:-$3}"
}

_lab_apply_routers() {
	local name port ports=()

	for name; do
		for port in ${LAB_ROUTER_PORTS[${LAB_NUMBER[$name]}]}; do
			_lab_far_port "$port"
			ports+=("$port" ${REPLY:+"$REPLY"})
		done
	done
	_lab_apply "${ports[@]}"
}

_lab_mark_router() {
	echo "$fault" >"$LAB_DIR/faults/router$1"
}

# Nothing of a router's state survives a power cut.
_lab_power_off() {
	local r=$1 family protocol

	if _lab_pid "r$r" unloopd; then
		: >"$LAB_DIR/r$r/had-unloopd"
		_lab_kill "$r"
		lab_unloop "${LAB_ROUTERS[r]}" detach --frr "$LAB_DIR/r$r" &>>"$LAB_DIR/r$r/unloopd.log" ||
			lab_error "${LAB_ROUTERS[r]} keeps its data plane: $(tail -n 1 "$LAB_DIR/r$r/unloopd.log")" ||
			return
	fi
	_lab_igp_end KILL "$r" && _lab_end KILL "r$r" zebra || return
	{
		echo "nexthop flush"
		for family in 0.0.0.0/0 ::/0; do
			for protocol in ospf isis bird bgp 196 197; do # the last are staticd and fabricd
				echo "route flush root $family proto $protocol"
			done
		done
	} | _lab_in "r$r" ip -force -batch - &>/dev/null
	return 0
}

# lab_fail [--silent] ROUTER...: silent, its neighbours keep their carrier.
lab_fail() {
	local fault=cut

	[[ ${1-} == --silent ]] && fault="dumb deaf" && shift
	(($#)) || lab_error "name the router that fails" || return
	_lab_each _lab_mark_router "$@" && _lab_apply_routers "$@" && _lab_each _lab_power_off "$@"
}

# Boots failed routers, with unloopd where it ran before.
lab_revive() {
	local name

	(($#)) || lab_error "name the router to revive" || return
	for name; do
		_lab_router "$name" && rm -f "$LAB_DIR/faults/router$REPLY" || return
	done
	_lab_apply_routers "$@" || return
	[[ ${LAB_OPT[igp]} == none ]] || lab_igp_start "$@" || return
	for name; do
		rm "$LAB_DIR/r${LAB_NUMBER[$name]}/had-unloopd" 2>/dev/null || continue
		lab_start "$name" || return
	done
}
