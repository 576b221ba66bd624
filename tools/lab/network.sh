# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Namespaces, links and addresses.
#
# Every link runs through a bridge in the wires namespace, because XDP comes
# before anything on the router that could fake a fault. Two habits of veth
# shape the rest: it takes redirected frames only with GRO on, and it leaves
# checksums unfinished unless transmit offload is off.

declare -gA LAB_OPT

_lab_sysctls() {
	cat <<-END
		net.ipv4.conf.all.rp_filter = 0
		net.ipv4.conf.default.rp_filter = 0
		net.ipv4.conf.all.send_redirects = 0
		net.ipv4.conf.default.send_redirects = 0
		net.ipv4.igmp_max_memberships = 1024
		net.ipv4.fib_multipath_hash_policy = 1
		net.ipv4.icmp_ratelimit = 0
		net.ipv6.icmp.ratelimit = 0
		net.ipv6.conf.all.accept_dad = 0
		net.ipv6.conf.default.accept_dad = 0
		net.ipv6.conf.default.accept_ra = 0
		net.ipv6.conf.default.keep_addr_on_down = 1
		net.bridge.bridge-nf-call-iptables = 0
		net.bridge.bridge-nf-call-ip6tables = 0
	END
	_lab_has_family 6 || echo "net.ipv6.conf.default.disable_ipv6 = 1"
}

_lab_make_namespaces() {
	local r sysctl=(sysctl -qe -p "$LAB_DIR/sysctl.conf")

	_lab_sysctls >"$LAB_DIR/sysctl.conf"
	{
		echo "netns add $LAB-wires"
		for r in "${!LAB_ROUTERS[@]}"; do
			printf 'netns add %s\n' "$LAB-r$r" "$LAB-h$r"
		done
	} | ip -batch - || return
	_lab_in wires "${sysctl[@]}" && _lab_in wires sysctl -qe net.ipv6.conf.default.disable_ipv6=1 || return
	for r in "${!LAB_ROUTERS[@]}"; do
		_lab_in "h$r" "${sysctl[@]}" && _lab_in "r$r" "${sysctl[@]}" || return
		_lab_in "r$r" sysctl -qe net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1 || return
	done
}

# The address names router and link, which is how the traffic tool follows a packet.
_lab_mac() {
	local r=${LAB_PORT_ROUTER[$1]} link=${LAB_PORT_LINK[$1]}

	printf -v REPLY '02:00:%02x:%02x:%02x:%02x' $((r >> 8)) $((r & 255)) $((link >> 8)) $((link & 255))
}

# The kernel reports carrier at once only for a veth whose ends differ in index.
_lab_port_commands() {
	local port=$1 r=${LAB_PORT_ROUTER[$1]} link=${LAB_PORT_LINK[$1]} index mac

	_lab_attr "$link" tunnel
	[[ ! $REPLY ]] || return 0
	_lab_attr "$link" carrier
	[[ $REPLY == delayed ]] && index=$((100000 + port)) || index=$((1000 + port))
	_lab_mac "$port" && mac=$REPLY
	_lab_attr "$link" mtu
	echo "link add port$port index $((100000 + port)) mtu $REPLY master bridge$link up type veth" \
		"peer name link$link index $index mtu $REPLY address $mac netns $LAB-r$r"
}

_lab_wire_commands() {
	local link port r mtu=${LAB_OPT[edge-mtu]}

	for link in "${!LAB_LINK_PORTS[@]}"; do
		echo "link add bridge$link up type bridge forward_delay 0 mcast_snooping 0"
	done
	for port in "${!LAB_PORT_LINK[@]}"; do
		_lab_port_commands "$port"
	done
	for r in "${!LAB_ROUTERS[@]}"; do
		echo "link add edge index 100 mtu $mtu netns $LAB-r$r type veth" \
			"peer name eth0 index 101 mtu $mtu netns $LAB-h$r"
	done
}

# _lab_add_address DEVICE KIND FAMILY NUMBER [SEAT]
_lab_add_address() {
	local length=$(($3 == 4 ? 24 : 64))

	[[ $2 == loopback ]] && length=$(($3 == 4 ? 32 : 128))
	_lab_address "$2$3" "${@:4}"
	echo "address add $REPLY/$length dev $1"
}

# An unnumbered link borrows the loopback's address; BIRD must also be told its peer.
_lab_port_address() {
	local port=$1 family=$2 link=${LAB_PORT_LINK[$1]} peer=

	_lab_attr "$link" unnumbered
	if [[ ! $REPLY ]]; then
		_lab_add_address "link$link" link "$family" "$link" "${LAB_PORT_SEAT[port]}"
	elif ((family == 4)); then
		_lab_far_port "$port"
		_lab_address loopback4 "${LAB_PORT_ROUTER[REPLY]}"
		[[ ${LAB_OPT[igp]} == bird ]] && peer="peer $REPLY"
		_lab_address loopback4 "${LAB_PORT_ROUTER[port]}"
		echo "address add $REPLY $peer dev link$link"
	fi
}

# External prefixes are dealt out in turn, so that router R's first is number R.
_lab_external_routes() {
	local n

	for ((n = $1; n <= LAB_OPT[externals]; n += ${#LAB_ROUTERS[@]})); do
		_lab_address "external$2" "$n" 0
		echo "route add $REPLY/$(($2 == 4 ? 24 : 64)) dev edge proto static"
	done
}

_lab_router_commands() {
	local r=$1 port family

	printf 'link set %s up\n' lo edge
	for port in ${LAB_ROUTER_PORTS[r]}; do
		echo "link set link${LAB_PORT_LINK[port]} up"
	done
	for family in ${LAB_OPT[families]}; do
		_lab_add_address lo loopback "$family" "$r"
		_lab_add_address edge host "$family" "$r" 1
		for port in ${LAB_ROUTER_PORTS[r]}; do
			_lab_port_address "$port" "$family"
		done
		_lab_external_routes "$r" "$family"
	done
}

_lab_host_commands() {
	local r=$1 family

	printf 'link set %s up\n' lo eth0
	for family in ${LAB_OPT[families]}; do
		_lab_add_address eth0 host "$family" "$r"
		_lab_address "host$family" "$r" 1
		echo "route add default via $REPLY"
		((r <= LAB_OPT[externals])) || continue
		_lab_address "external$family" "$r"
		echo "address add $REPLY dev eth0 preferred_lft 0"
	done
}

# _lab_offloads PLACE GRO DEVICE...
_lab_offloads() {
	printf '%s\n' "${@:3}" | _lab_in "$1" xargs -I@ ethtool -K @ tx off gro "$2" >/dev/null
}

_lab_make_router() {
	local r=$1 port devices=(edge)

	for port in ${LAB_ROUTER_PORTS[r]}; do
		devices+=("link${LAB_PORT_LINK[port]}")
	done
	if [[ ! ${LAB_OPT[offloads]-} ]]; then
		_lab_offloads "r$r" off "${devices[@]}" || return
	fi
	_lab_offloads "h$r" on eth0 &&
		_lab_host_commands "$r" | _lab_in "h$r" ip -batch - &&
		_lab_router_commands "$r" | _lab_in "r$r" ip -batch -
}

_lab_drop_options() {
	_lab_in wires nft -f - <<-END
		table netdev lab {
			chain port$1 {
				type filter hook ingress device port$1 priority 0
				ip hdrlength > 5 ip protocol != igmp counter drop
				ip6 nexthdr 0 ip6 daddr != ff00::/8 counter drop
			}
		}
	END
}

# Shaping happens on the router, where an operator would have it.
_lab_impair_port() {
	local port=$1 link=${LAB_PORT_LINK[$1]}

	_lab_attr "$link" drop-options
	[[ ! $REPLY ]] || _lab_drop_options "$port" || return
	_lab_attr "$link" queue
	[[ ! $REPLY ]] || _lab_make_queue "$port" || return
	_lab_attr "$link" rate
	[[ ! $REPLY ]] || _lab_in "r${LAB_PORT_ROUTER[port]}" \
		tc qdisc add dev "link$link" root tbf rate "$REPLY" burst 32k latency 20ms
}

_lab_make_network() {
	local port ports=("${!LAB_PORT_LINK[@]}")

	_lab_make_namespaces &&
		_lab_wire_commands | _lab_in wires ip -batch - &&
		_lab_make_relays &&
		_lab_offloads wires on "${ports[@]/#/port}" &&
		_lab_each _lab_make_router || return
	for port in "${ports[@]}"; do
		_lab_impair_port "$port" || return
	done
}
