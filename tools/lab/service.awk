# SPDX-License-Identifier: GPL-2.0
#
# Runs after paths.awk, on what service.sh gathers of each live router. With
# nearest=1, prints its nearest exits. Otherwise it must have a sound session with
# each peer that it can reach, and a route towards a nearest exit.

function refuse(a, why) {
	print name[a] " has " why
	exit 1
}

function loopback(family, r) {
	return family == 4 ? "10.255." int(r / 256) "." r % 256 : sprintf("[fd00:ff::%x]", r)
}

function to_service(a,    e, least) {
	least = FAR
	for (e in announces)
		if (announces[e] && distance(a, e) < least)
			least = distance(a, e)
	return least
}

function check_sessions(a, family,    b) {
	for (b in live)
		if (a != b && (a in announces || b in announces) && distance(a, b) < FAR &&
		    !((a, loopback(family, b)) in sessions))
			refuse(a, "no sound BGP session with " name[b])
}

function leads_on(a, family,    i) {
	if (a in announces && announces[a])
		return (a, family, "edge") in device
	for (i = 1; i <= arcs[a]; i++)
		if ((a, family, "link" arc_link[a, i]) in device &&
		    (!exact || arc_cost[a, i] + to_service(arc_to[a, i]) == to_service(a)))
			return 1
	return 0
}

function check_route(a, family) {
	if (to_service(a) < FAR && !leads_on(a, family))
		refuse(a, "no route towards its nearest exit")
	if (to_service(a) >= FAR && (a, family) in routed)
		refuse(a, "a route to a service that it cannot reach")
}

$1 == "router" {
	live[$2] = 1
}

$1 == "exit" {
	announces[$2] = $3 == "announced"
}

$1 == "route" && $4 != "unreachable" {
	routed[$2, $3] = 1
	for (i = 4; i < NF; i++)
		if ($i == "dev")
			device[$2, $3, $(i + 1)] = 1
}

# One that is retransmitting has outlived an outage, and may yet time out.
$1 == "session" && $7 !~ /^timer:\(on,.*,[1-9][0-9]*\)/ {
	sub(/:[0-9]+$/, "", $6)
	sessions[$2, $6] = 1
}

END {
	count = split(families, family_of, " ")
	for (a = 1; a <= routers; a++) {
		if (!(a in live))
			continue
		for (e = 1; nearest && e <= routers; e++)
			if (e in announces && announces[e] && distance(a, e) < FAR &&
			    distance(a, e) == to_service(a))
				print name[a], name[e]
		for (f = 1; !nearest && f <= count; f++) {
			check_sessions(a, family_of[f])
			check_route(a, family_of[f])
		}
	}
}
