# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Puts the NICs of `tools/vm/run --nics` into a lab. A NIC takes the place of a
# router's veth, whose end moves behind the NIC's cable. So the lab's faults and
# its count of frames work as they always do:
#
#   router           wires
#   linkL ~~ cable ~~ farP - splice - nearP -- portP - bridgeL

DRIVER=${UNLOOP_NICS-}

# nic_in_slot SLOT: its name, while it is in the first namespace.
nic_in_slot() {
	local device names

	printf -v device '/sys/bus/pci/devices/0000:00:%02x.0' "$1"
	names=("$device"/net/* "$device"/virtio*/net/*)
	[[ -e ${names[0]} ]] && REPLY=${names[0]##*/} || REPLY=${names[1]##*/}
}

# vmxnet3 has no setting for its queues, and makes one for each CPU that is online.
load_drivers() {
	local online=/sys/devices/system/cpu/cpu1/online status=0

	[[ $DRIVER != vmxnet3 ]] || echo 0 >$online
	modprobe -a virtio_net "$DRIVER" || status=$?
	[[ $DRIVER != vmxnet3 ]] || echo 1 >$online
	return $status
}

# in_router NUMBER: runs ip's commands from standard input.
in_router() {
	_lab_in "r$1" ip -batch -
}

move_commands() {
	local port

	for port in "${!LAB_PORT_LINK[@]}"; do
		nic_in_slot $((2 * port + 2))
		echo "link set $REPLY name nic$port netns $LAB-r${LAB_PORT_ROUTER[port]}"
		nic_in_slot $((2 * port + 3))
		echo "link set $REPLY name far$port netns $LAB-wires"
	done
}

# The link in VLAN_LINK runs over VLAN 10 of its NICs, which are then called trunk.
router_commands() {
	local port link name mac family

	for port in ${LAB_ROUTER_PORTS[$1]}; do
		link=${LAB_PORT_LINK[port]} name=link$link
		_lab_mac "$port" && mac=$REPLY
		echo "link set $name down"
		echo "link set $name name near$port address 02:ff:00:00:00:0$port"
		echo "link set near$port netns $LAB-wires"
		if ((link == VLAN_LINK)); then
			echo "link set nic$port name trunk address $mac addrgenmode none"
			printf '%s\n' "link set trunk up" "link add link trunk name $name type vlan id 10"
		else
			echo "link set nic$port name $name address $mac"
		fi
		echo "link set $name up"
		for family in ${LAB_OPT[families]}; do
			_lab_port_address "$port" "$family"
		done
	done
}

splice_commands() {
	local port end

	for port in "${!LAB_PORT_LINK[@]}"; do
		echo "link add splice$port up type bridge forward_delay 0 mcast_snooping 0 ageing_time 0"
		for end in near far; do
			echo "link set $end$port mtu ${LAB_OPT[mtu]} master splice$port up"
		done
	done
}

plug_nics() {
	local r

	load_drivers && move_commands | ip -batch - || return
	for r in "${!LAB_ROUTERS[@]}"; do
		router_commands "$r" | in_router "$r" || return
	done
	splice_commands | _lab_in wires ip -batch -
}

# set_cable on|off A B: QEMU's monitor changes the carrier of both ends.
set_cable() {
	local near

	_lab_port "$2" "$3" && near=$REPLY && _lab_far_port "$near" || return
	printf "set_link nic%d $1\n" "$near" "$REPLY" >/dev/ttyS2
}
