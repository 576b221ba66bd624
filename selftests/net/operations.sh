#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What an operator does by day: look first, observe, reload, key the hellos, scrape.

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"
require_lab tc tcpdump "$FRR_DAEMONS/zebra"
use_scratch

ring() {
	use_ring --family dual
}

doctor() {
	local clean frr

	ring || return
	clean=$(footprint A)
	frr=$(lab_dir A)
	expect_status 0 lab_unloop A doctor --frr "$frr" --json
	expect_json "$OUTPUT" '.ready and ([.checks[] | select(.subject == "igp")] | length == 2)'
	expect_status 0 lab_unloop A doctor --frr "$frr"
	expect_match "$OUTPUT" "ok +MTU 1500 leaves no room.*compact frames.*raise it to 1532"
	expect_status 1 lab_unloop A doctor --frr "$SCRATCH"
	expect_match "$OUTPUT" "igp +problem"
	expect_eq "$(footprint A)" "$clean" "what the doctor left"
}

observe() {
	local clean

	ring || return
	clean=$(footprint A)
	lab_start A -- --set 'observe on'
	expect_soon 10 status_is A '.reason == "only observing" and .prefixes.protected > 0'
	expect_json "$(lab_ask "route get $(lab_address C host4)" A)" \
		'.next_hops | map(.role) == ["primary", "backup"]'
	expect_eq "$(footprint A)" "$clean" "what observing changed"
	lab_stop A
	lab_start -- --verbose
	expect lab_protect full
}

looking() {
	local what

	ring || return
	for what in ports neighbors views routes counters; do
		expect_status 0 lab_unloop A show "$what"
		expect_json "$(lab_ask "show $what" A)" ".$what | length > 0"
	done
	lab_unloop A topology >"$SCRATCH/live.txt"
	expect_json "$(unloop check "$SCRATCH/live.txt" --json)" '.routers == 6 and .links == 6 and .loops == 0'
	expect_status 0 lab_unloop A metrics
	expect_match "$OUTPUT" 'unloop_protection\{level="full"\} 1'
	expect_eq "$(grep -cvE '^(# (HELP|TYPE) .*|unloop_[a-z_]+(\{[^}]*\})? [0-9]+(\.[0-9]+)?(e-[0-9]+)?)$' <<<"$OUTPUT")" 0 \
		"lines that Prometheus would refuse"
	expect_status 2 lab_unloop A route get 10.0.0.300
	expect_status 1 lab_unloop A route get 203.0.113.1
	expect_status 2 lab_unloop A flows
}

monitor_saw() {
	lab_log A monitor | grep -q "$1"
}

monitor() {
	ring || return
	lab_spawn A monitor "$(lab_program unloop)" monitor --json --run-dir "$(lab_dir A)/unloop"
	expect_soon 5 status_is A .settled
	lab_mute A B
	expect_soon 5 monitor_saw silent
	expect_json "$(lab_log A monitor | jq -s .)" \
		'any(.event == "port" and .detection_ms > 0 and .repair_ms >= 0)'
	lab_restore
	expect lab_settle
}

reload() {
	local config

	ring || return
	config=$(lab_dir A)/unloop.conf
	echo 'probe-count many' >"$config"
	expect_status 2 lab_unloop A reload
	expect_match "$OUTPUT" "unloop.conf:1: probe-count: 'many'"
	echo 'scheme fcfr' >"$config"
	expect_status 2 lab_unloop A reload
	expect_match "$OUTPUT" "scheme takes a restart"
	echo 'interface link* stack' >"$config"
	expect_status 0 lab_unloop A reload
	expect_soon 5 port_is A B '.path == "stack"'
	lab_set 'interface link* auto' A
	expect_soon 5 port_is A B '.path == "xdp"'
	expect lab_protect full
}

keys() {
	ring || return
	(umask 077 && echo 'the first key of the test' >"$SCRATCH/one" &&
		echo 'the other key of the test' >"$SCRATCH/two")
	lab_stop D
	lab_set "key-file $SCRATCH/one"
	lab_set "key-file $SCRATCH/two" D
	lab_start D
	expect_soon 10 status_is C '.protection == "partial" and (.reason | test("another key"))'
	lab_set "key-file $SCRATCH/one" D
	expect lab_protect full
}

# The option names the view in force and a bindx that would send the packet round by E.
option_from_an_edge() {
	local view

	ring || return
	view=$(lab_ask status A | jq -r '.areas[] | select(.name | startswith("ospf ")).base[12:]')
	capture_link core A B udp port 9
	capture_start far host:C eth0 udp port 9
	echo hello | lab_host A socat -u - "UDP:$(lab_address C host4):9,ip-options=x9e0800006001$view"
	expect_soon 5 arrived far
	capture_stop core
	capture_stop far
	expect_eq "$(capture_count core) $(capture_count core "$WITH_OPTION")" "1 0" "frames and options"
}

arrived() {
	(($(capture_count "$1")))
}

privileges() {
	local socket

	ring || return
	socket=$(lab_dir A)/unloop/unloopd.sock
	expect_eq "$(stat -c '%a %U' "$socket")" "600 root" "the socket's mode"
	# DAC_OVERRIDE, NET_ADMIN, NET_RAW, SYS_NICE, PERFMON and BPF, in every thread.
	expect_eq "$(cat "/proc/$(lab_pid A unloopd)"/task/*/status | grep CapPrm | sort -u)" \
		$'CapPrm:\t000000c000803002' "the capabilities"
}

ktap_run doctor observe looking monitor reload keys option_from_an_edge privileges
