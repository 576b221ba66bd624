# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Links that work, but badly: lossy, choosy or full. It all happens on the wire,
# so that what XDP sends fares no better than the rest.

declare -gA LAB_OPT

# _lab_rule CHAIN A B [RULE]: the only rule of that chain, for all that enters the link.
_lab_rule() {
	local port chain

	_lab_link "$2" "$3" || return
	for port in ${LAB_LINK_PORTS[REPLY]}; do
		chain="netdev lab $1$port"
		printf '%s\n' "add table netdev lab" \
			"add chain $chain { type filter hook ingress device port$port priority 0; }" \
			"flush chain $chain" ${4:+"add rule $chain $4"}
	done | _lab_in wires nft -f -
}

# lab_lose A B PERCENT: each frame is lost with that chance, in either direction.
lab_lose() {
	[[ ${3-} =~ ^[1-9]?[0-9]$ ]] || lab_error "a loss is a whole percentage below 100, not '${3-}'" || return
	_lab_rule lose "$1" "$2" "numgen random mod 100 < $3 drop"
}

# lab_filter A B on|off: like a switch that passes only the EtherTypes that it knows.
lab_filter() {
	case ${3-} in
	on) _lab_rule filter "$1" "$2" "ether type != { ip, ip6, arp } ether type > 1500 drop" ;;
	off) _lab_rule filter "$1" "$2" ;;
	*) lab_error "a filter is on or off, not '${3-}'" ;;
	esac
}

# Sets REPLY to the port's address.
_lab_link_address() {
	_lab_address "link${LAB_OPT[families]:0:1}" "${LAB_PORT_LINK[$1]}" "${LAB_PORT_SEAT[$1]}"
}

# _lab_fill_udp NEAR FAR SECONDS: half as much again as the link carries.
_lab_fill_udp() {
	local sites=$LAB_DIR/wires/fill$1.sites port r mtu

	for port in "$1" "$2"; do
		r=${LAB_PORT_ROUTER[port]}
		_lab_link_address "$port"
		echo "link port$port $r /run/netns/$LAB-r$r $REPLY"
	done >"$sites"
	_lab_attr "${LAB_PORT_LINK[$1]}" mtu && mtu=$REPLY
	_lab_tool traffic && _lab_spawn wires "fill$1" "$REPLY" --sites "$sites" --kind link \
		--pair "port$1" "port$2" --size full --mtu "$mtu" --streams 4 --rate $((15000000 / 8 / 4 / mtu)) \
		--seconds "$3" --output /dev/null
}

# _lab_fill_tcp NEAR FAR SECONDS: timeout ends its whole process group.
_lab_fill_tcp() {
	local tcp=TCP${LAB_OPT[families]:0:1}

	_lab_spawn "r${LAB_PORT_ROUTER[$2]}" "sink$1" timeout "$3" \
		socat -u "$tcp-LISTEN:$((30000 + $1)),reuseaddr,fork,backlog=8" /dev/null
	_lab_link_address "$2"
	[[ $tcp == TCP6 ]] && REPLY=[$REPLY]
	# shellcheck disable=SC2016
	_lab_spawn "r${LAB_PORT_ROUTER[$1]}" "fill$1" timeout "$3" \
		bash -c 'for _ in {1..8}; do socat -u /dev/zero "$0" & done; wait' \
		"$tcp:$REPLY:$((30000 + $1)),retry=50,interval=0.1"
}

LAB_WIDE="tbf rate 100gbit burst 10m limit 1000"

# The queue counts packets, as a NIC's does: one that counts bytes has room for a probe.
# The kernel drops frames for some milliseconds while it adds a queue, but not while it changes one.
_lab_make_queue() {
	_lab_in wires tc -batch - <<-END
		qdisc add dev port$1 root handle 1: $LAB_WIDE
		qdisc add dev port$1 parent 1: pfifo limit 1000
	END
}

_lab_queue_counts() {
	_lab_in wires tc -s -json qdisc show dev "port$1" root
}

# _lab_fill PROTOCOL NEAR FAR SECONDS: a wire sends one frame at a time, never a bundle.
_lab_fill() {
	[[ $(_lab_queue_counts "$3") == *'"tbf"'* ]] || _lab_make_queue "$3" || return
	_lab_queue_counts "$3" >"$LAB_DIR/wires/fill$2.counts"
	_lab_attr "${LAB_PORT_LINK[$2]}" mtu
	_lab_in wires tc qdisc change dev "port$3" root tbf rate 10mbit burst $((REPLY + 100)) limit 32 &&
		"_lab_fill_$1" "${@:2}"
}

# Sets near and far to the ports of a numbered link with two ends.
_lab_ends() {
	_lab_port "$@" && near=$REPLY || return
	_lab_far_port "$near" && far=$REPLY
	_lab_attr "${LAB_PORT_LINK[near]}" unnumbered
	[[ $far && ! $REPLY ]] || lab_error "only a numbered link between two routers can be filled"
}

# lab_fill [--one-way] [--tcp] A B [SECONDS]: narrows the link, and offers it more than it carries.
lab_fill() {
	local one_way='' protocol=udp near far

	for (( ; ; )); do
		case ${1-} in
		--one-way) one_way=yes ;;
		--tcp) protocol=tcp ;;
		*) break ;;
		esac
		shift
	done
	[[ ${3-600} =~ ^[1-9][0-9]{0,3}$ ]] || lab_error "a link is full for 1 to 9999 seconds, not '$3'" || return
	_lab_ends "${@:1:2}" && lab_unfill "$1" "$2" >/dev/null || return
	_lab_fill "$protocol" "$near" "$far" "${3-600}" || return
	[[ $one_way ]] || _lab_fill "$protocol" "$far" "$near" "${3-600}"
}

_lab_unfill() {
	local from=${LAB_PORT_ROUTER[$1]} to=${LAB_PORT_ROUTER[$2]} counts=$LAB_DIR/wires/fill$1.counts

	[[ -e $counts ]] || return 0
	_lab_end TERM wires "fill$1" && _lab_end TERM "r$from" "fill$1" && _lab_end TERM "r$to" "sink$1" &&
		_lab_in wires tc -batch - <<<"qdisc change dev port$2 root $LAB_WIDE" || return
	_lab_queue_counts "$2" | jq -cs --arg from "${LAB_ROUTERS[from]}" --arg to "${LAB_ROUTERS[to]}" \
		'add | {$from, $to, carried: (.[1].packets - .[0].packets), dropped: (.[1].drops - .[0].drops)}' \
		"$counts" - && rm "$counts"
}

# lab_unfill A B: ends that, and prints what each full direction carried and dropped.
lab_unfill() {
	local near far

	_lab_ends "$@" && _lab_unfill "$near" "$far" && _lab_unfill "$far" "$near"
}
