#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Interfaces that already have a tenant, at an MTU of 9000.
#
#   A --- B    C reaches B through A. The IGP never notices a muted link.
#    \   /
#     C  5

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"

# xdp_id ROUTER INTERFACE
xdp_id() {
	lab_exec "$1" ip -json link show "$2" | jq '.[0].xdp.prog.id'
}

# port_is ROUTER INTERFACE FILTER
port_is() {
	lab_unloop "$1" show ports --json 2>/dev/null |
		jq -e "any(.ports[]?, .edges[]?; .interface == \"$2\" and ($3))" >/dev/null
}

logged() {
	lab_log "$1" | grep -q "$2"
}

gets_through() {
	lab_traffic --count 1 | jq -e '.lost == 0 and .tagged > 0' >/dev/null
}

# add_tenant ROUTER INTERFACE [-force]
add_tenant() {
	expect lab_exec "$1" ip "${@:3}" link set "$2" xdpdrv object "$SCRATCH/tenant.o" section xdp.frags
}

another_xdp_program_stays() {
	use_lab --dead 600 --mtu 9000 --edge-mtu 8900 --set 'probe-count 30' \
		--set 'interface narrow xdp' - <<<$'A B 1\nA C 1\nB C 5' &&
		add_tenant A link2 || return
	tenant=$(xdp_id A link2)
	expect lab_start && expect_soon 20 port_is A link2 '.takes_part' || return
	expect_eq "$(xdp_id A link2)" "$tenant"
	expect port_is A link2 '.path == "stack" and (.reason | test("another XDP program"))'
	expect_soon 10 port_is A link1 '.path == "xdp"'
}

# veth refuses XDP on an end that has fewer queues than its peer.
failed_attach_is_explained() {
	lab_exec C ip -batch - <<-END
		link add narrow numrxqueues 1 numtxqueues 4 mtu 9000 up type veth peer name wide numtxqueues 4
		address add 192.0.2.1/24 dev narrow
	END
	expect_soon 10 logged C 'narrow: no native XDP: .*rx queues'
	expect port_is C narrow '.path == "stack"'
	expect_eq "$(xdp_id C narrow)" null
}

jumbo_frames_are_repaired_beside_a_tenant() {
	expect lab_protect full || return
	lab_mute A B
	expect_soon 10 gets_through
	traffic --count 20 --size 8800 --linger 500
	expect_traffic '.lost == 0 and .tagged > 0 and .leaked == 0'
	expect_no_loop
}

restart_and_exit_leave_it_alone() {
	local intruder

	lab_kill A
	expect lab_start A && expect_soon 20 port_is A link2 '.takes_part'
	add_tenant A edge -force
	intruder=$(xdp_id A edge)
	expect lab_stop A
	expect_status 0 lab_unloop A detach
	expect_eq "$(xdp_id A link1) $(xdp_id A link2) $(xdp_id A edge)" "null $tenant $intruder"
}

require_lab clang "$FRR_DAEMONS/zebra"
use_scratch
clang -target bpf -O2 -c -o "$SCRATCH/tenant.o" -x c - <<-END || exit
	__attribute__((section("xdp.frags"))) int pass(void) { return 2; }
END
ktap_run another_xdp_program_stays failed_attach_is_explained \
	jumbo_frames_are_repaired_beside_a_tenant restart_and_exit_leave_it_alone
