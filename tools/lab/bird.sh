# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# BIRD 2 or 3 on a lab router, with OSPFv2 as "ospf4" and OSPFv3 as "ospf6".

declare -gA LAB_OPT

_bird_protocols() {
	REPLY=bird
}

_bird_daemons() {
	REPLY=bird
}

_bird_interface() {
	local link=${LAB_PORT_LINK[$1]} dead=$((LAB_OPT[dead] > 3 ? LAB_OPT[dead] : 3))

	_lab_cost "$1"
	printf '\t\tinterface "link%d" { cost %d;' "$link" "$REPLY"
	_lab_attr "$link" link
	printf ' type %s;' "${REPLY/p2p/ptp}"
	[[ ${LAB_OPT[timers]} != default ]] && printf ' hello 1; dead %d; wait 2;' "$dead"
	[[ ${LAB_OPT[timers]} == fast ]] && printf ' retransmit 2;'
	echo "${LAB_OPT[bfd]:+ bfd yes;} };"
}

# BIRD's OSPFv3 leaves out "lo", which has no link-local address, and iBGP needs it.
_bird_home() {
	printf '\t\tinterface "lo", "edge" { stub yes; };\n'
	(($2 == 6)) && _lab_has_service || return 0
	_lab_address loopback6 "$1"
	printf '\t\tstubnet %s/128;\n' "$REPLY"
}

# _bird_area ROUTER AREA FAMILY
_bird_area() {
	local r=$1 area=$2 port

	printf '\tarea %s {\n' "$area"
	_lab_home_area "$r"
	[[ $REPLY == "$area" ]] && _bird_home "$r" "$3"
	for port in ${LAB_ROUTER_PORTS[r]}; do
		_lab_attr "${LAB_PORT_LINK[port]}" area
		[[ $REPLY == "$area" ]] && _bird_interface "$port"
	done
	printf '\t};\n'
}

_bird_family() {
	local r=$1 family=$2 area

	cat <<-END
		protocol kernel kernel$family {
		    learn;${LAB_OPT[graceful]:+ graceful restart;}
		    merge paths yes;
		    ipv$family { import where ifname = "edge"; export where source != RTS_DEVICE; };
		}
		protocol ospf v$((family == 4 ? 2 : 3)) ospf$family {${LAB_OPT[graceful]:+ graceful restart on;}
		    ipv$family { import all; export where source = RTS_INHERIT; };
	END
	_lab_areas "$r"
	for area in $REPLY; do
		_bird_area "$r" "$area" "$family"
	done
	echo "}"
}

# _bird_service ROUTER FAMILY
_bird_service() {
	local own peer route=

	_lab_announces "$1" && route="route ${LAB_SERVICE_PREFIX[$2]} via \"edge\";"
	echo "protocol static service$2 { ipv$2; $route }"
	_lab_address "loopback$2" "$1" && own=$REPLY
	_lab_bgp_peers "$1"
	for peer in $REPLY; do
		_lab_address "loopback$2" "$peer"
		cat <<-END
			protocol bgp bgp$2_$peer {
			    local $own as 65000; neighbor $REPLY as 65000;
			    hold time $((9 * LAB_SLOW)); keepalive time 1;
			    connect delay time 1; connect retry time 2; error wait time 1, 1;
			    ipv$2 { import all; export where proto = "service$2"; next hop self; };
			}
		END
	done
}

_bird_config() {
	local r=$1 family

	_lab_address loopback4 "$r"
	printf '%s\n' "router id $REPLY;" "log stderr { warning, error, fatal, bug };" "protocol device {}"
	[[ ${LAB_OPT[bfd]-} ]] && echo 'protocol bfd { interface "link*" { interval 50 ms; multiplier 3; }; }'
	for family in ${LAB_OPT[families]}; do
		_bird_family "$r" "$family"
		_lab_has_service && _bird_service "$r" "$family"
	done
	_lab_extra_config "$r" bird
}

_bird_prepare() {
	_bird_config "$1" >"$LAB_DIR/r$1/bird.conf"
}

_bird_start() {
	local dir=$LAB_DIR/r$1 recover=()

	_lab_pid "r$1" bird && return
	rm "$dir/bird.left" 2>/dev/null && recover=(-R)
	_lab_spawn "r$1" bird bird -f "${recover[@]}" -c "$dir/bird.conf" -s "$dir/bird.ctl"
}

_bird_leave() {
	local pid

	_lab_pid "r$1" bird && pid=$REPLY || return 0
	: >"$LAB_DIR/r$1/bird.left"
	birdc -s "$LAB_DIR/r$1/bird.ctl" graceful restart &>/dev/null
	wait_for 10 _lab_gone "$pid" || lab_error "BIRD on ${LAB_ROUTERS[$1]} does not leave"
}

_bird_adjacencies() {
	birdc -s "$LAB_DIR/r$1/bird.ctl" show ospf neighbors 2>/dev/null |
		grep -E 'Full/|2-Way/Other' | grep -oE 'link[0-9]+'
}

# Whatever has changed is already on file, where _bird_config finds it.
_bird_reconfigure() {
	local said birdc=(birdc -s "$LAB_DIR/r$1/bird.ctl")

	_bird_prepare "$1"
	wait_for 10 "${birdc[@]}" show status &>/dev/null
	said=$("${birdc[@]}" configure 2>&1)
	[[ $said == *Reconfigur* ]] || lab_error "BIRD refused $2: $said"
}

_bird_set_cost() {
	_bird_reconfigure "${LAB_PORT_ROUTER[$1]}" "the cost $2"
}

_bird_start_bgp() {
	_bird_reconfigure "$1" "the BGP sessions"
}

_bird_set_exit() {
	_bird_reconfigure "$1" "the service's route"
}

# lab_birdc ROUTER ARGUMENT...
lab_birdc() {
	_lab_router "$1" && birdc -s "$LAB_DIR/r$REPLY/bird.ctl" "${@:2}"
}
