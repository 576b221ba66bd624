# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# FRR on a lab router: zebra and only the daemons that the lab needs, each with
# a file of its own, and all their sockets in the router's directory.

declare -gA LAB_OPT

: "${FRR_DAEMONS:=/usr/lib/frr}"

# FRR keeps some state at fixed paths, which routers must not share with each
# other or with the machine's own FRR. These mounts end with the daemon. $0 is the
# router's directory, so a daemon finds there what its predecessor left.
# shellcheck disable=SC2016
FRR_APART='mount -n --bind -o X-mount.mkdir "$0" /run/frr &&
	for path in /etc/frr /var/lib/frr; do [ ! -d $path ] || mount -n --bind "$0" $path || exit; done &&
	mount -n -t tmpfs -o X-mount.mkdir lab /var/tmp/frr && exec "$@"'

# The routing daemons, without zebra and bfdd.
_frr_protocols() {
	if [[ ${LAB_OPT[igp]} == @(isis|fabric) ]]; then
		REPLY=${LAB_OPT[igp]}d
	else
		REPLY=${LAB_OPT[families]/4/ospfd}
		REPLY=${REPLY/6/ospf6d}
	fi
}

_frr_daemons() {
	local service=

	_lab_has_service && service=" bgpd"
	_lab_is_exit "$1" && service+=" staticd"
	_frr_protocols
	REPLY="${LAB_OPT[bfd]:+bfdd }$REPLY${LAB_OPT[daemons]-}$service"
	[[ $REPLY != *staticd* ]] || ! _frr_has_mgmtd || REPLY+=" mgmtd"
}

# Since FRR 9 it reads staticd's file, and takes its commands.
_frr_has_mgmtd() {
	[[ -x $FRR_DAEMONS/mgmtd ]]
}

# _frr_ospf_interface "ip ospf"|"ipv6 ospf6" PORT
_frr_ospf_interface() {
	local ospf=$1 link=${LAB_PORT_LINK[$2]}

	echo "interface link$link"
	_lab_attr "$link" link
	[[ $REPLY == p2p ]] && echo " $ospf network point-to-point"
	_lab_cost "$2"
	echo " $ospf cost $REPLY"
	if [[ $ospf == "ip ospf" && ${LAB_OPT[timers]} == fast && ${LAB_OPT[dead]} == 1 ]]; then
		echo " $ospf dead-interval minimal hello-multiplier 5"
	elif [[ ${LAB_OPT[timers]} != default ]]; then
		echo " $ospf hello-interval 1"
		echo " $ospf dead-interval $((LAB_OPT[dead] > 3 ? LAB_OPT[dead] : 3))"
	fi
	[[ ${LAB_OPT[timers]} == fast ]] && echo " $ospf retransmit-interval 1"
	[[ ${LAB_OPT[bfd]-} ]] && printf ' %s\n' "$ospf bfd" "$ospf bfd profile lab"
	_lab_attr "$link" area
	echo " $ospf area $REPLY"
}

# _frr_ospf_config ip|ipv6 ospf|ospf6 ROUTER
_frr_ospf_config() {
	local ospf="$1 $2" r=$3 port

	_lab_address loopback4 "$r"
	printf '%s\n' "router $2" " $2 router-id $REPLY"
	if [[ ${LAB_OPT[timers]} == fast ]]; then
		printf ' timers %s\n' "throttle spf 0 20 100" "lsa min-arrival 0"
		[[ $2 == ospf ]] && echo " timers throttle lsa all 0"
	fi
	((LAB_OPT[externals])) && echo " redistribute kernel"
	if [[ ${LAB_OPT[graceful]-} ]]; then
		[[ $2 == ospf ]] && echo " capability opaque"
		printf ' graceful-restart %s\n' "grace-period 120" "helper enable"
	fi
	_lab_home_area "$r"
	echo exit
	printf "interface %s\n $ospf passive\n $ospf area $REPLY\n" lo edge
	for port in ${LAB_ROUTER_PORTS[r]}; do
		_frr_ospf_interface "$ospf" "$port"
	done
}

_frr_ospfd_config() {
	_frr_ospf_config ip ospf "$1"
}

_frr_ospf6d_config() {
	_frr_ospf_config ipv6 ospf6 "$1"
}

_frr_isis_enable() {
	echo "interface $1"
	_lab_has_family 4 && echo " ip router isis lab"
	_lab_has_family 6 && echo " ipv6 router isis lab"
}

# Links of area 0 are level 2, and all others level 1.
_frr_isis_interface() {
	local link=${LAB_PORT_LINK[$1]}

	_frr_isis_enable "link$link"
	_lab_attr "$link" area
	[[ $REPLY == 0 ]] && echo " isis circuit-type level-2-only" || echo " isis circuit-type level-1"
	_lab_attr "$link" link
	[[ $REPLY == p2p ]] && echo " isis network point-to-point"
	_lab_cost "$1"
	echo " isis metric $REPLY"
	if [[ ${LAB_OPT[timers]} != default ]]; then
		echo " isis hello-interval 1"
		echo " isis hello-multiplier $((LAB_OPT[dead] > 3 ? LAB_OPT[dead] : 3))"
	fi
	[[ ${LAB_OPT[timers]} == fast ]] && printf ' isis %s\n' "csnp-interval 1" "psnp-interval 1"
	[[ ${LAB_OPT[bfd]-} ]] && printf ' %s\n' "isis bfd" "isis bfd profile lab"
}

_frr_isisd_config() {
	local r=$1 port family areas type="level-1-2" level="level-2"

	_lab_areas "$r"
	read -ra areas <<<"$REPLY"
	[[ ${areas[*]} == 0 ]] && type="level-2-only"
	[[ ${areas[0]} != 0 ]] && type="level-1" level="level-1"
	printf '%s\n' "hostname r$r" "router isis lab" " is-type $type" " metric-style wide"
	# With its default of 30 s, isisd announces no neighbour for that long after it starts.
	[[ ${LAB_OPT[timers]} != default ]] && echo " lsp-gen-interval 1"
	[[ ${LAB_OPT[timers]} == fast ]] && echo " spf-interval 1"
	printf ' net 49.%04d.0000.0000.%04d.00\n' "${areas[-1]}" "$r"
	for family in ${LAB_OPT[families]}; do
		((LAB_OPT[externals])) && echo " redistribute ipv$family kernel $level"
	done
	for port in lo edge; do
		_frr_isis_enable "$port"
		echo " isis passive"
	done
	for port in ${LAB_ROUTER_PORTS[r]}; do
		_frr_isis_interface "$port"
	done
}

# OpenFabric is IS-IS's level 2 on point-to-point links, with no choice of either.
# In its file, fabricd refuses the first attempt to enable an interface.
_frr_fabricd_config() {
	_frr_isisd_config "$1" | sed -E '/is-type|metric-style|circuit-type|isis network|bfd profile/d
		s/isis/openfabric/; s/(redistribute .*) level-2/\1/; /^ ip/p'
}

_frr_bfdd_config() {
	printf '%s\n' bfd " profile lab" "  receive-interval 50" "  transmit-interval 50"
}

# _frr_bgp_family ROUTER FAMILY
_frr_bgp_family() {
	local own peer peers=()

	_lab_address "loopback$2" "$1" && own=$REPLY
	_lab_bgp_peers "$1"
	for peer in $REPLY; do
		_lab_address "loopback$2" "$peer" && peers+=("$REPLY")
		printf " neighbor $REPLY %s\n" "remote-as 65000" "update-source $own" "timers connect 1"
	done
	printf '%s\n' " address-family ipv$2 unicast" "  maximum-paths ibgp 1" "  redistribute static"
	printf '  neighbor %s activate\n' "${peers[@]}"
	echo " exit-address-family"
}

_frr_bgpd_config() {
	local family

	_lab_has_service || return 0
	_lab_address loopback4 "$1"
	printf '%s\n' "router bgp 65000" " bgp router-id $REPLY" " no bgp default ipv4-unicast" \
		" timers bgp 1 $((9 * LAB_SLOW))"
	for family in ${LAB_OPT[families]}; do
		_frr_bgp_family "$1" "$family"
	done
}

_frr_service_routes() {
	_lab_has_family 4 && echo "ip route ${LAB_SERVICE_PREFIX[4]} edge"
	_lab_has_family 6 && echo "ipv6 route ${LAB_SERVICE_PREFIX[6]} edge"
}

_frr_staticd_config() {
	_lab_announces "$1" && _frr_service_routes
}

_frr_run() {
	local r=$1 daemon=$2 dir=$LAB_DIR/r$1 more=(--config_file "$LAB_DIR/r$1/$2.conf") urgent=()

	{
		declare -F "_frr_${daemon}_config" >/dev/null && "_frr_${daemon}_config" "$r"
		_lab_extra_config "$r" "$daemon"
	} >"$dir/$daemon.conf"
	[[ $daemon == staticd || $daemon == mgmtd ]] && _frr_has_mgmtd && more=()
	# Sharing a core with every other router, bfdd would otherwise miss its deadlines.
	[[ $daemon == bfdd && ${LAB_OPT[realtime]-} ]] && urgent=(chrt --fifo 15)
	[[ $daemon == zebra ]] && more+=(--nl-bufsize 16777216)
	rm -f "$dir/$daemon.vty"
	_lab_spawn "r$r" "$daemon" "${urgent[@]}" sh -c "$FRR_APART" "$dir" "$FRR_DAEMONS/$daemon" \
		--pid_file "$dir/$daemon.lock" --socket "$dir/zserv.api" --vty_socket "$dir" \
		--vty_port 0 --log stdout --log-level warnings --limit-fds 1024 "${more[@]}"
}

_frr_prepare() {
	_lab_pid "r$1" zebra && return
	chown frr:frr "$LAB_DIR/r$1" && rm -f "$LAB_DIR/r$1/zserv.api" && _frr_run "$1" zebra
}

# A daemon that finds no zebra waits long before it looks again.
_frr_start() {
	local r=$1 daemon

	wait_for 30 test -S "$LAB_DIR/r$r/zserv.api" ||
		lab_error "zebra did not start: $(tail -n 3 "$LAB_DIR/r$r/zebra.log")" || return
	_frr_daemons "$r"
	for daemon in $REPLY; do
		_lab_pid "r$r" "$daemon" || _frr_run "$r" "$daemon" || return
	done
}

# _frr_vty ROUTER DAEMON COMMAND...: vtysh takes a hundred times as long to start.
_frr_vty() {
	printf '%s\0' enable "${@:3}" | socat -t 5 - "UNIX-CONNECT:$LAB_DIR/r$1/$2.vty" | tr -d '\0'
}

# Prints the interface of each adjacency that is as far up as it will get.
_frr_adjacencies() {
	local daemon

	_frr_protocols
	for daemon in $REPLY; do
		case $daemon in
		ospfd) _frr_vty "$1" ospfd "show ip ospf neighbor" ;;
		ospf6d) _frr_vty "$1" ospf6d "show ipv6 ospf6 neighbor" ;;
		isisd) _frr_vty "$1" isisd "show isis neighbor" ;;
		fabricd) _frr_vty "$1" fabricd "show openfabric neighbor" ;;
		esac
	done 2>/dev/null | grep -E 'Full/|(2-Way|Twoway)/DROther| Up ' | grep -oE 'link[0-9]+'
}

# _frr_set_cost PORT COST
_frr_set_cost() {
	local daemon said
	local -A command=([ospfd]="ip ospf cost" [ospf6d]="ipv6 ospf6 cost" [isisd]="isis metric"
		[fabricd]="openfabric metric")

	_frr_protocols
	for daemon in $REPLY; do
		said=$(_frr_vty "${LAB_PORT_ROUTER[$1]}" "$daemon" "configure terminal" \
			"interface link${LAB_PORT_LINK[$1]}" "${command[$daemon]} $2" end 2>&1)
		[[ ! $said ]] || lab_error "$daemon refused the cost $2: $said" || return
	done
}

_frr_start_bgp() {
	_frr_start "$1"
}

_frr_takes_commands() {
	[[ $(_frr_vty "$1" "$2" "show version" 2>/dev/null) ]]
}

# _frr_configure ROUTER DAEMON COMMAND...: unlike _frr_vty it awaits each answer, as mgmtd needs.
_frr_configure() {
	local daemon=$2 command options=()

	[[ $daemon == staticd ]] && _frr_has_mgmtd && daemon=mgmtd
	for command in "configure terminal" "${@:3}"; do
		options+=(-c "$command")
	done
	vtysh --vty_socket "$LAB_DIR/r$1" -d "$daemon" "${options[@]}"
}

_frr_set_exit() {
	local commands said

	mapfile -t commands < <(_frr_service_routes)
	_lab_announces "$1" || commands=("${commands[@]/#/no }")
	if _frr_has_mgmtd; then
		wait_for 10 _frr_takes_commands "$1" mgmtd
		said=$(_frr_configure "$1" mgmtd "${commands[@]}" 2>&1)
	else
		wait_for 10 _frr_takes_commands "$1" staticd
		said=$(_frr_vty "$1" staticd "configure terminal" "${commands[@]}" end 2>&1)
	fi
	[[ ! $said ]] || lab_error "staticd refused '${commands[*]}': $said"
}

# _frr_helps ROUTER DAEMON "ip ospf"|"ipv6 ospf6"
_frr_helps() {
	_frr_vty "$1" "$2" "show $3 graceful-restart helper detail" | grep -qi 'Remaining GraceTime'
}

# A daemon that went before its neighbours had heard would not be helped.
_frr_leave() {
	local daemon port other
	local -A protocol=([ospfd]="ip ospf" [ospf6d]="ipv6 ospf6")

	_frr_protocols
	for daemon in $REPLY; do
		_frr_vty "$1" "$daemon" "graceful-restart prepare ${protocol[$daemon]% *} ospf"
		for port in ${LAB_ROUTER_PORTS[$1]}; do
			for other in ${LAB_LINK_PORTS[LAB_PORT_LINK[port]]}; do
				other=${LAB_PORT_ROUTER[other]}
				((other == $1)) || wait_for 10 _frr_helps "$other" "$daemon" "${protocol[$daemon]}" ||
					lab_error "${LAB_ROUTERS[other]}'s $daemon does not help" || return
			done
		done
		_lab_end TERM "r$1" "$daemon" || return
	done
}

# lab_configure ROUTER DAEMON COMMAND...
lab_configure() {
	_lab_router "$1" && _frr_configure "$REPLY" "${@:2}"
}

# lab_vtysh ROUTER ARGUMENT...
lab_vtysh() {
	_lab_router "$1" && vtysh --vty_socket "$LAB_DIR/r$REPLY" "${@:2}"
}
