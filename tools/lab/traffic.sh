# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Runs the traffic tool between the lab's sites. `traffic --help` has its options.

declare -gA LAB_OPT

# A line for each address that can send and receive: kind, router, its number,
# namespace and address.
_lab_write_sites() {
	local r family kind place

	for r in "${!LAB_ROUTERS[@]}"; do
		for family in ${LAB_OPT[families]}; do
			for kind in host loopback external; do
				[[ $kind == external ]] && ((r > LAB_OPT[externals])) && continue
				[[ $kind == loopback ]] && place=r$r || place=h$r
				_lab_address "$kind$family" "$r"
				echo "$kind$family ${LAB_ROUTERS[r]} $r /run/netns/$LAB-$place $REPLY"
			done
		done
	done >"$LAB_DIR/sites"
}

# lab_traffic [OPTION]...: sends for a second unless told otherwise, and prints JSON.
lab_traffic() {
	_lab_tool traffic && _lab_in wires "$REPLY" --sites "$LAB_DIR/sites" --mtu "${LAB_OPT[edge-mtu]}" "$@"
}

# lab_traffic_start [OPTION]...: returns once packets flow. They stop after ten minutes.
lab_traffic_start() {
	local dir=$LAB_DIR/wires

	_lab_end TERM wires traffic && rm -f "$dir"/traffic.* && _lab_tool traffic || return
	_lab_spawn wires traffic "$REPLY" --sites "$LAB_DIR/sites" --mtu "${LAB_OPT[edge-mtu]}" --seconds 600 \
		--ready "$dir/traffic.ready" --output "$dir/traffic.json" "$@"
	wait_for 10 _lab_traffic_began
	[[ -e $dir/traffic.ready ]] || lab_error "no traffic: $(<"$dir/traffic.log")"
}

_lab_traffic_began() {
	[[ -e $LAB_DIR/wires/traffic.ready ]] || ! _lab_pid wires traffic
}

# Ends that traffic and prints its JSON.
lab_traffic_stop() {
	_lab_end TERM wires traffic && cat "$LAB_DIR/wires/traffic.json"
}

# lab_path A B [OPTION]...: the routers that one probe passes, with its tag on each link.
lab_path() {
	lab_traffic --pair "$1" "$2" --count 1 --paths "${@:3}" | jq -c '.flows[0].paths[0]'
}
