# SPDX-License-Identifier: GPL-2.0
#
# Reads a native topology file with the lab's additions,
#
#   A B [COST [DELAY]] [ATTRIBUTE[=VALUE]]...
#   @lan NAME ROUTER[:COST]... [ATTRIBUTE[=VALUE]]...
#
# and prints records for life.sh: "router NAME", "port LINK ROUTER SEAT COST",
# "name LINK A B" and "attr LINK KEY VALUE".

function refuse(why) {
	printf "%s:%d: %s\n", FILENAME, FNR, why > "/dev/stderr"
	refused = 1
	exit 2
}

function is_number(word) {
	return word ~ /^[0-9]+(\.[0-9]+)?$/
}

function is_attribute(word) {
	return word ~ /^((area|link|mtu|rate|carrier|delay|jitter)=.+|unnumbered|drop-options|tunnel|queue)$/
}

function router(name) {
	if (!(name in number)) {
		number[name] = ++routers
		print "router", name
	}
	return number[name]
}

function add_port(link, name, seat, value) {
	port[++ports] = link " " router(name) " " seat
	cost[ports] = value
}

function attributes(link, from,    i, pair) {
	for (i = from; i <= NF; i++) {
		if (!is_attribute($i))
			refuse("'" $i "' is no attribute of a link")
		if (split($i, pair, "=") == 1)
			pair[2] = "yes"
		print "attr", link, pair[1], pair[2]
	}
}

{
	sub(/(^|[ \t])#.*/, "")
}

NF == 0 {
	next
}

NF == 1 || /[^\t -~]|^%|[";]|,( |\t|$)/ {
	refuse("expected 'A B [cost [delay]]' in plain ASCII")
}

$1 == "@lan" {
	print "attr", ++links, "lan", $2
	print "attr", links, "link", "broadcast"
	for (i = 3; i <= NF && !is_attribute($i); i++) {
		value = split($i, member, ":") > 1 ? member[2] : 1
		add_port(links, member[1], i - 2, value)
		print "name", links, member[1], $2
	}
	attributes(links, i)
	next
}

{
	if ($1 == $2)
		refuse("'" $1 "' is linked to itself")
	value = is_number($3) ? $3 : 1
	first = is_number($3) ? (is_number($4) ? 5 : 4) : 3
	nth = ++listed[$1, $2]
	if (($2, $1, nth) in link_of) {
		link = link_of[$2, $1, nth]
		cost[last_port[link]] = value
	} else {
		link = link_of[$1, $2, nth] = ++links
		add_port(link, $1, 1, value)
		add_port(link, $2, 2, value)
		last_port[link] = ports
		print "name", link, $1, $2 (nth > 1 ? ":" nth : "")
		print "name", link, $2, $1 (nth > 1 ? ":" nth : "")
	}
	attributes(link, first)
}

# IGPs want whole costs, so scale them all until they are.
END {
	if (refused)
		exit 2
	if (!ports)
		refuse("no links")
	scale = 1
	for (i = 1; i <= ports; i++)
		while (scale < 1000 && (cost[i] * scale + 1e-6) % 1 > 2e-6)
			scale *= 10
	for (i = 1; i <= ports; i++)
		print "port", port[i], int(cost[i] * scale + 0.5)
}
