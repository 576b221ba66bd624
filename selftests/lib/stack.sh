# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The stack path beside a live IGP. Each case takes a mode, tc or module.
#
#        B ----- D        Every link costs 1 but C-D, which costs 10.
#        |     / |        With A-D and B-D cut, A reaches D by B, A again and C,
#        |   /   |        and needs the option on the way. The kernel is slow to
#        | /     |        report the carrier of those two, as it is for a NIC.
#        A ----- C        No link has room for the option on a full packet.
#
# The IGP is stopped before the cuts, so the repair lasts, and the kernel has
# flushed its routes over the dead links.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "${BASH_SOURCE[0]}")/lab.sh"

: "${FAMILIES:=4}"
cut=

# The kernel rewrites its own code when a hook gains its first user or loses its last.
# QEMU 7.2 can go on running the breakpoint that is there meanwhile, and the guest panics.
hold_hooks_open() {
	local hook chains=

	for hook in prerouting forward postrouting; do
		chains+="chain $hook { type filter hook $hook priority 0; }; "
	done
	nft "table inet hold { $chains }"
}

require_module() {
	[[ -e ${UNLOOP_KO-} ]] || skip_all "UNLOOP_KO names no module; make vmtest runs this"
	at_exit unload_module
	hold_hooks_open
}

unload_module() {
	[[ ! -d /sys/module/unloop ]] || rmmod unloop
}

# load_for MODE
load_for() {
	if [[ $1 == module ]]; then
		[[ -d /sys/module/unloop ]] || expect insmod "$UNLOOP_KO"
	elif [[ ${UNLOOP_KO-} ]]; then
		expect unload_module
	fi
}

status_says_mode() {
	local router want=false

	[[ $1 == module ]] && want=true
	for router in A B C D; do
		[[ $(lab_unloop $router status --json) == *"\"module\":$want"* ]] || return
	done
}

# A case stops a daemon until a ping times out, and its lease must outlast that.
use_mode() {
	if [[ ! ${LAB_DIR-} ]]; then
		use_lab - --unloop --dead 100 --family "${FAMILIES/4 6/dual}" \
			--set 'patience 600s' --set "lease $((10 * LAB_SLOW))s" <<-END || return
				A D 1 carrier=delayed
				B D 1 carrier=delayed
				A B 1
				A C 1
				C D 10
			END
		cut=''
		mode=
	fi
	[[ $mode != "$1" ]] || return 0
	load_for "$1" && expect_soon 5 status_says_mode "$1" && mode=$1
}

# The counter of whoever serves the stack in this mode, on A.
sent_by_mode() {
	[[ $(lab_unloop A show counters --json) =~ \"${mode/tc/stack}_sent\":([0-9]+) ]] &&
		echo "${BASH_REMATCH[1]}"
}

# A's routes to D go with the carrier, when the kernel gets round to it.
routes_are_flushed() {
	[[ ! $(lab_exec A ip route show "$(lab_address D loopback4)") ]]
}

# Cuts the links 50 ms apart. The kernel acts on the first and sits on the second for a second.
cut_links() {
	local first second

	first=$(lab_wire A D) second=$(lab_wire B D)
	lab_igp_signal STOP
	{
		echo "link set $first down"
		wait_for_carrier_loss
		echo "link set $second down"
	} | lab_wires ip -batch -
	lab_cut A D B D
	cut=yes
	expect_soon 5 routes_are_flushed
}

# Builtins only: under emulation, starting a program takes longer than the gap.
wait_for_carrier_loss() {
	local carrier=1 tries=0 file

	file=/proc/$(lab_pid A unloopd)/root/sys/class/net/$(lab_interface A D)/carrier
	while ((carrier && tries++ < 1000)); do
		read -rt 0.01 <> <(:) || read -r carrier <"$file"
	done
	read -rt 0.04 <> <(:) || :
}

# use_repair MODE
use_repair() {
	use_mode "$1" && { [[ $cut ]] || cut_links; }
}

# use_quiet MODE
use_quiet() {
	use_mode "$1" || return
	[[ $cut ]] || return 0
	lab_restore
	lab_igp_signal CONT
	cut=
	expect lab_settle
}

# Writes numbered lines for as long as the file $1 is there.
count_while() {
	local line=0

	while [[ -e $1 ]]; do
		printf '%04000d\n' $((line++))
		read -rt 0.02 <> <(:) || :
	done
	seq 50000
}

# first_failure ROUTER NEIGHBOR LINES: how the port failed, in the log after that many lines.
first_failure() {
	lab_log "$1" | tail -n +$(($3 + 1)) |
		grep -m 1 -oP "$(lab_interface "$1" "$2") to .*: \K(silent|no-carrier)"
}

# The second cut is known from carrier, before three probes are missed, only to the module.
tcp_survives_two_cuts_that_the_kernel_reports_late() {
	local dir from to lines before writer found_by='silent|no-carrier'

	use_quiet "$1" || return
	dir=$(lab_dir A) from=$(lab_address A loopback4) to=$(lab_address D loopback4)
	lines=$(lab_log B | wc -l) before=$(sent_by_mode)
	rm -f "$dir"/{sent,received} && touch "$dir/sending"
	capture_link tcp A C tcp port 5001 || return
	lab_spawn D sink socat -u "TCP-LISTEN:5001,bind=$to,reuseaddr" "CREATE:$dir/received"
	count_while "$dir/sending" | tee "$dir/sent" | lab_exec A timeout $((20 * LAB_SLOW)) \
		socat -u - "TCP:$to:5001,bind=$from,retry=100,interval=0.1" &
	writer=$!
	expect_soon 5 test -s "$dir/received" && cut_links
	rm "$dir/sending"
	expect wait "$writer"
	expect_soon 10 cmp -s "$dir/sent" "$dir/received"
	capture_stop tcp
	expect test "$(capture_count tcp "src $from and ($WITH_OPTION)")" -gt 100
	expect test "$(sent_by_mode)" -gt "$before"
	# Without the module, the probes race whatever next asks the kernel about that link.
	[[ $1 == module ]] && found_by=no-carrier
	expect_match "$(first_failure B D "$lines")" "^($found_by)\$"
}

# A filter cannot see into a compact frame, but no trial is a fragment.
tagged_from() {
	echo "(src ${1//[][]/} and ($WITH_OPTION)) or (ether proto 0x88b5 and ether[20:2] & 0x3fff != 0)" \
		"or (ether proto 0x88b6 and ether[20] == 44)"
}

fragmented_udp_arrives() {
	local dir family from to

	use_repair "$1" || return
	dir=$(lab_dir A)
	head -c 9000 /dev/urandom >"$dir/datagram"
	for family in $FAMILIES; do
		from=$(lab_address A "loopback$family") to=$(lab_address D "loopback$family")
		[[ $family == 6 ]] && from=[$from] to=[$to]
		rm -f "$dir/arrived"
		capture_link udp A C || return
		lab_spawn D "sink$family$1" socat -u -b 65536 "UDP$family-RECVFROM:5002" "CREATE:$dir/arrived"
		expect_soon 5 send_datagram "$dir" "UDP$family-SENDTO:$to:5002,bind=$from"
		capture_stop udp
		expect test "$(capture_count udp "$(tagged_from "$from")")" -ge 7
		expect_eq "$(capture_count udp "src ${from//[][]/} and not ($WITH_OPTION)")" 0 "the number of bare fragments"
	done
}

# Again until the receiver listens.
send_datagram() {
	lab_exec A socat -u -b 65536 "OPEN:$1/datagram" "$2" && cmp -s "$1/datagram" "$1/arrived"
}

# The router that has this address, of those in ADDRESSES.
owners() {
	local address

	while read -r address; do
		grep -Fm 1 " $address/" <<<"$ADDRESSES" || echo -| cut -c 1
	done | cut -c 1
}

# The second hop is A itself, which in IPv4 does not answer a packet that bears its own address.
traceroute_shows_the_detour() {
	local family hops router itself=([4]=- [6]=A) ADDRESSES

	use_repair "$1" || return
	ADDRESSES=$(for router in A B C D; do lab_exec $router ip -o address | sed "s/^/$router /"; done)
	for family in $FAMILIES; do
		hops=$(lab_exec A traceroute "-$family" -n -q 1 -m 6 -w "$LAB_SLOW" \
			-s "$(lab_address A "loopback$family")" "$(lab_address D "loopback$family")")
		expect_eq "$(awk 'NR > 1 { print $2 }' <<<"$hops" | owners | xargs)" "B ${itself[family]} C D" "the path" ||
			note "$hops"
	done
}

# ping_d FAMILY SIZE do|dont: from A's host to D's, with an IP packet of that size.
ping_d() {
	lab_host A ping "-$1" -n -c 1 -W "$LAB_SLOW" -s $(($2 - ($1 == 4 ? 28 : 48))) -M "$3" \
		"$(lab_address D "host$1")"
}

sizes_around_the_mtu() {
	local family size

	use_repair "$1" || return
	for family in $FAMILIES; do
		lab_host A ip "-$family" route flush cache
		for size in 1492 1493 1500; do
			expect_status 0 ping_d "$family" "$size" "do"
		done
		expect_status 0 ping_d "$family" 1501 dont
		expect_eq "$(lab_host A ip "-$family" route show cache)" "" "what the host was told"
	done
}

# port_is ROUTER NEIGHBOR PATH [REASON]
port_is() {
	local pattern

	pattern="\"interface\":\"$(lab_interface "$1" "$2")\"[^}]*\"path\":\"$3\"[^}]*${4-}"
	[[ $(lab_unloop "$1" show ports --json) =~ $pattern ]]
}

# answered [ROUTER]: how many of five pings from A's host come back from its host, or D's.
answered() {
	lab_host A ping -qn -c 5 -i 0.05 -W "$LAB_SLOW" "$(lab_address "${1:-D}" host4)" |
		grep -oP '\d+(?= received)'
}

# Without GRO at its far end, what XDP sends on A's link to C vanishes.
an_egress_without_xdp_is_served_through_the_stack() {
	local before

	use_repair "$1" || return
	lab_wires ethtool -K "$(lab_wire A C)" gro off
	expect_soon 5 port_is A C stack "takes no frames from XDP"
	before=$(sent_by_mode)
	expect_eq "$(answered)" 5 "the number of answers"
	expect test "$(sent_by_mode)" -ge $((before + 5))
	lab_wires ethtool -K "$(lab_wire A C)" gro on
}

# rp_filter_is ROUTER INTERFACE VALUE
rp_filter_is() {
	[[ $(lab_exec "$1" cat "/proc/sys/net/ipv4/conf/$2/rp_filter") == "$3" ]]
}

# firewall ROUTER HOOK TYPE RULE
firewall() {
	lab_exec "$1" nft "flush ruleset; table inet test { chain $2 { type $3 hook $2 priority 0; $4; }; }"
}

gets_through() {
	ping_d 4 100 dont >/dev/null
}

# C's route to D leads to A, so what D sends it directly fails a strict check.
strict_rp_filter_drops_no_repair() {
	local link

	use_repair "$1" || return
	link=$(lab_interface C D)
	firewall C forward filter counter
	lab_exec C sysctl -qw net.ipv4.conf.all.rp_filter=1
	expect_soon 5 rp_filter_is C "$link" 2
	expect rp_filter_is C edge 0
	expect_soon 5 port_is C D stack nftables
	expect_eq "$(answered)" 5 "the number of answers"

	lab_signal STOP unloopd C
	lab_exec C sysctl -qw "net.ipv4.conf.$link.rp_filter=1"
	expect_status 1 ping_d 4 100 dont
	lab_signal CONT unloopd C
	expect_soon 5 rp_filter_is C "$link" 2
	lab_exec C sysctl -qw net.ipv4.conf.all.rp_filter=0
	lab_exec C nft flush ruleset
	expect_soon 10 gets_through
}

a_forward_chain_applies_unless_the_operator_opts_out() {
	local link

	use_repair "$1" || return
	link=$(lab_interface A C)
	firewall A forward filter "iifname edge drop"
	expect_soon 5 port_is A C stack "nftables chain forward in table test"
	expect_eq "$(answered C)" 0 "the number of answers"

	lab_set "interface edge xdp" A && lab_set "interface $link xdp" A
	expect_soon 5 port_is A C xdp
	expect_eq "$(answered C)" 5 "the number of answers"
	expect grep -q "edge: served by XDP as configured, although nftables" <(lab_log A)
	lab_set "interface edge auto" A && lab_set "interface $link auto" A
	expect_soon 5 port_is A C stack
	lab_exec A nft flush ruleset
}

masquerading_applies_during_a_repair() {
	local host

	use_repair "$1" || return
	host=$(lab_address A host4)
	firewall A postrouting nat "ip saddr $host masquerade"
	expect_soon 5 port_is A C stack "nftables chain postrouting"
	capture_link nat C D icmp || return
	expect_status 0 ping_d 4 100 dont
	capture_stop nat
	expect_eq "$(capture_count nat)" 2 "the number of packets"
	expect_eq "$(capture_count nat host "$host")" 0 "the number that bear the host's address"
	lab_exec A nft flush ruleset
}

# The cases for a repair that is under way, as arguments for ktap_run in REPAIR_CASES.
repair_cases() {
	local name

	for name in fragmented_udp_arrives traceroute_shows_the_detour sizes_around_the_mtu \
		an_egress_without_xdp_is_served_through_the_stack strict_rp_filter_drops_no_repair \
		a_forward_chain_applies_unless_the_operator_opts_out masquerading_applies_during_a_repair; do
		REPAIR_CASES+=("$name $1")
	done
}
