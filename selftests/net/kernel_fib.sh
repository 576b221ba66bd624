#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The kernel's FIB keeps its say.
# shellcheck disable=SC2016 # the variables in single quotes are jq's

# shellcheck source=selftests/lib/ring.sh
. "$(dirname "$0")/../lib/ring.sh"
require_lab "$FRR_DAEMONS/zebra"

# expect_path SOURCE DESTINATION HOPS KIND
expect_path() {
	traffic --pair "$1" "$2" --kind "$4" --count 5 --paths
	expect_traffic '.lost == 0 and (.flows[0].paths | map(.path | join("")) == [$want])' --arg want "$3"
}

ring() {
	use_ring --family dual --unloop
}

# more_specific FAMILY
more_specific() {
	local host

	ring || return
	host=$(lab_address C "host$1")
	expect_path A C ABC "host$1"
	# FRR 10 gives the neighbour's IPv6 address a route of its own, through a gateway.
	lab_exec A ip route add "$host" via "$(lab_link_address E A "$1")" dev "$(lab_interface A E)" onlink
	expect_soon 5 route_is A "$host" kernel
	expect_path A C AEDC "host$1"
	lab_exec A ip route replace blackhole "$host"
	traffic --pair A C --kind "host$1" --count 5
	expect_traffic '.received == 0'
	lab_exec A ip route del "$host"
	expect_soon 5 route_is A "$host" protected
	expect_path A C ABC "host$1"
}

local_address() {
	local host

	ring || return
	host=$(lab_address C host4)
	lab_exec B ip address add "$host/32" dev lo
	expect_soon 5 route_is B "$host" kernel
	traffic --pair A C --kind host4 --count 5
	expect_traffic '.received == 0'
	lab_exec B ip address del "$host/32" dev lo
	expect lab_settle
}

policy_rule() {
	local forwarded

	ring || return
	lab_exec A ip route add default via "$(lab_link_address E A 4)" table 100
	lab_exec A ip rule add from "$(lab_address A host4)" table 100
	expect_soon 5 status_is A .settled
	expect_path A C AEDC host4
	forwarded=$(lab_counter forward A)
	expect_path B E BAE host4
	expect test "$(lab_counter forward A)" -gt "$forwarded"
	lab_exec A ip rule del table 100
	expect_soon 5 status_is A .settled
	expect_path A C ABC host4
}

# BIRD gives all its routes one protocol, so only the next hop shows that this one is not the IGP's.
disagreement() {
	local host prefix

	ring || return
	host=$(lab_address C host4)
	prefix=$(lab_ask "route get $host" A | jq -r .prefix)
	lab_exec A ip route add "$prefix" via "$(lab_link_address E A 4)" proto bird metric 1
	expect_soon 10 route_is A "$host" disagreeing
	expect status_is A "any(.unprotected[]; .destination == \"$prefix\") and .prefixes.disagreeing == 1"
	expect_path A C AEDC host4
	lab_exec A ip route del "$prefix" proto bird metric 1
	expect_soon 10 route_is A "$host" protected
}

# lagging_fib SECONDS: A's kernel still sends to B what B now sends to A. Once our
# patience runs out that loop shows, and packets are steered out of it.
lagging_fib() {
	local host

	(($1 < 10)) || need_long || return
	ring || return
	host=$(lab_address C host4)
	lab_signal STOP zebra A
	lab_traffic_start --rate 50 --seconds $(($1 + 30))
	lab_cost B C 1000
	sleep "$1"
	traffic_stop
	expect_no_loss
	expect_no_loop
	expect route_is A "$host" protected
	expect_match "$(lab_exec A ip route get "$host")" "dev $(lab_interface A B) "
	expect_path A C AEDC host4
	lab_set 'patience 1s' A
	expect_soon 10 route_is A "$host" disagreeing
	expect_json "$(lab_path A C --kind host4)" '.delivered and .path[:3] == ["A", "B", "A"]'
	lab_set 'patience 120s' A
	lab_signal CONT zebra A
	expect_soon 20 route_is A "$host" protected
	lab_cost B C 10
	expect lab_settle
}

ktap_run "more_specific 4" "more_specific 6" local_address policy_rule disagreement \
	"lagging_fib 4" "lagging_fib 60"
