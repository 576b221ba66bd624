# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Links that run through the relay. They keep their ports and bridges, so faults
# and the traffic tool treat them like any other.
#
#   delayed   portP - bridgeL - nearL ~~ farL - beyondL - portQ
#   tunnel    linkL ~~ portP - bridgeL - portQ ~~ linkL

declare -gA LAB_OPT

_lab_relay_ready() {
	_lab_in wires ip link show "$1" &>/dev/null || ! _lab_pid wires "relay-$1"
}

# _lab_relay KIND DEVICE DEVICE ARGUMENT...: a relay that waits its turn would look like a silence.
_lab_relay() {
	local urgent=()

	[[ ${LAB_OPT[realtime]-} ]] && urgent=(chrt --fifo 25)
	_lab_tool relay && _lab_spawn wires "relay-$3" "${urgent[@]}" "$REPLY" "$@" || return
	wait_for 10 _lab_relay_ready "$3"
	_lab_pid wires "relay-$3" || lab_error "$(<"$LAB_DIR/wires/relay-$3.log")"
}

# _lab_make_tunnel_end PORT FAR_PORT MTU
_lab_make_tunnel_end() {
	local port=$1 link=${LAB_PORT_LINK[$1]} source

	_lab_mac "$port" && source=$REPLY
	_lab_mac "$2"
	_lab_relay tunnel "link$link" "port$port" $((100000 + port)) "$source" "$REPLY" || return
	_lab_in wires ip -batch - <<-END
		link set link$link mtu $3 netns $LAB-r${LAB_PORT_ROUTER[port]}
		link set port$port mtu $3 master bridge$link up
	END
}

# _lab_make_delay LINK FAR_PORT MTU MS
_lab_make_delay() {
	_lab_attr "$1" jitter
	_lab_relay delay "near$1" "far$1" "$4" "${REPLY:-0}" || return
	_lab_in wires ip -batch - <<-END
		link add beyond$1 up type bridge forward_delay 0 mcast_snooping 0
		link set near$1 mtu $3 master bridge$1 up
		link set far$1 mtu $3 master beyond$1 up
		link set port$2 master beyond$1
	END
}

_lab_make_relays() {
	local link near far tunnel delay mtu

	for link in "${!LAB_LINK_PORTS[@]}"; do
		_lab_attr "$link" tunnel && tunnel=$REPLY
		_lab_attr "$link" delay && delay=$REPLY
		_lab_attr "$link" mtu && mtu=$REPLY
		[[ $tunnel$delay ]] || continue
		[[ ! ${LAB_LINK_ATTR[$link.lan]-} ]] || lab_error "a LAN can have no delay and be no tunnel" || return
		read -r near far <<<"${LAB_LINK_PORTS[link]}"
		if [[ $tunnel ]]; then
			_lab_make_tunnel_end "$near" "$far" "$mtu" && _lab_make_tunnel_end "$far" "$near" "$mtu" || return
		fi
		[[ ! $delay ]] || _lab_make_delay "$link" "$far" "$mtu" "$delay" || return
	done
}
