#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The Wireshark dissector, on packets written out from Documentation/dev/wire.md.
# net/dissector_live.sh holds it against what the daemon really sends.
#
# Hex digits need no quotes.
# shellcheck disable=SC2086

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"
# shellcheck source=selftests/lib/tshark.sh
. "$(dirname "$0")/../lib/tshark.sh"

UDP=04d2162e00080000
HOSTS4=0a0000010a000002
HOSTS6=fd000000000000000000000000000001fd000000000000000000000000000002
RANGE6=fd756e6c6f6f0000000000000000
ARCS=000100080102$(printf %036d 0)
TAG=(unloop_tag.{encoding,pinned,era,bindx,notvia,view,explicit,arc,bad})

# ipv4 ID PROTOCOL ADDRESSES OPTIONS PAYLOAD
ipv4() {
	printf '4%x00%04x%s000040%s0000%s\n' $((5 + ${#4} / 8)) $((20 + (${#4} + ${#5}) / 2)) \
		"$1" "$2" "$3$4$5"
}

# ipv6 LABEL NEXT_HEADER ADDRESSES PAYLOAD
ipv6() {
	printf '6000%s%04x%s40%s\n' "$1" $((${#4} / 2)) "$2" "$3$4"
}

# udp PORT PAYLOAD
udp() {
	ipv4 0000 11 $HOSTS4 '' "$(printf '%04x%04x%04x0000' "$1" "$1" $((8 + ${#2} / 2)))$2"
}

# dissect FIELD...: reads a packet in hex from each line, and prints a line for each.
dissect() {
	sed 's/../ &/g; s/^/0/' | text2pcap -q -l "${LINK_TYPE:-101}" - "$SCRATCH/pcap" &>/dev/null
	tshark_fields "$SCRATCH/pcap" ${PREFERENCE:+-o "$PREFERENCE"} -E 'separator=|' "${@/#/-e}" \
		-e _ws.lua.error 2>"$SCRATCH/errors"
}

options_of_both_families_and_forms() {
	expect_eq "$({
		ipv4 0000 11 $HOSTS4 9e0800007405beef $UDP
		ipv6 0000 00 $HOSTS6 11003e044fff0001$UDP
		ipv4 0000 11 $HOSTS4 "9e20000060001234$ARCS" $UDP
		ipv6 0000 00 $HOSTS6 "11033e1c60001234$ARCS$UDP"
		ipv4 0000 11 $HOSTS4 9e0800004001beef94040000 $UDP
		ipv4 0000 11 $HOSTS4 "9e2000004000beef00000008$(printf %040d 0)" $UDP
	} | dissect "${TAG[@]}" udp.dstport)" "\
option|1|2|1029||0xbeef|0|||5678|
option|0|1|2047||0x0001|0|||5678|
option|1|0|0||0x1234|1|0,7,257||5678|
option|1|0|0||0x1234|1|0,7,257||5678|
option|0|0|1||0xbeef|0|||5678|
option|0|0||7|0xbeef|0|||5678|"
}

tunnels_of_both_families() {
	local inner4 inner6

	inner4=$(ipv4 0000 11 $HOSTS4 '' $UDP)
	inner6=$(ipv6 0000 11 $HOSTS6 $UDP)
	expect_eq "$({
		ipv4 010d 04 c613beefc6130007 '' "$inner4"
		ipv6 0102 29 ${RANGE6}beef${RANGE6}0100 "$inner6"
		ipv4 0114 04 c6131234c6130000 '' "$(ipv4 0000 11 $HOSTS4 "9e20000060001234$ARCS" $UDP)"
		ipv4 0104 04 $HOSTS4 '' "$inner4"
	} | dissect "${TAG[@]}")" "\
tunnel|1|1||7|0xbeef|0|||
tunnel|0|2|256||0xbeef|0|||
tunnel,option|1,1|0,0|0,0||0x1234,0x1234|1,1|0,7,257||
|||||||||"
	expect_eq "$(ipv6 0104 29 $HOSTS6 "$inner6" |
		PREFERENCE=unloop_tag.range6:FD00::/112 dissect unloop_tag.{view,bindx})" '0x0001|2|'
}

avoided_and_fallback_tags() {
	expect_eq "$({
		ipv4 0000 11 $HOSTS4 9e0800004805beef $UDP
		ipv6 0000 00 $HOSTS6 11003e046800beef$UDP
		ipv6 0000 00 $HOSTS6 11003e0478045a17$UDP
		ipv4 0109 04 c613beefc6130003 '' "$(ipv4 0000 11 $HOSTS4 '' $UDP)"
		ipv4 0107 04 c6135a17c6130004 '' "$(ipv4 0000 11 $HOSTS4 '' $UDP)"
	} | dissect unloop_tag.{avoided,fallback,bindx,view,hops,mark})" "\
1|0|5|0xbeef|||
0|0|0|0xbeef|||
0|1|||4|0x5a17|
1|0||0xbeef|||
0|1|||4|0x5a17|"
}

steered_tags() {
	local none

	none=$(printf %036d 0)
	expect_eq "$({
		ipv4 0000 11 $HOSTS4 "9e2000006005beef${none}00000002cafe" $UDP
		ipv6 0000 00 $HOSTS6 "11033e1c6000beef0008${none}0011cafe$UDP"
		udp 61159 "01053f04beef000004d2162e${none}00000003cafe"
		ipv6 0000 00 $HOSTS6 11003e047c045a17$UDP
	} | dissect unloop_tag.{steers,exit,bindx,explicit,arc,hops,spent})" "\
2|0xcafe|5|0||||
1|0xcafe|0|1|7|||
3|0xcafe|0|0||||
|||0||4|1|"
}

# compact ETHERTYPE PACKET
compact() {
	echo "020000000002020000000001$1$2"
}

compact_frames_of_both_families() {
	local LINK_TYPE=1 PREFERENCE=ip.check_checksum:TRUE udp
	local id=000040004011 label=0abcde

	udp=04d2162e00400000$(printf %0112d 0)
	expect_eq "$({
		compact 88b5 "55000405${id}beef$HOSTS4$udp"
		compact 88b5 "85000007${id}beef$HOSTS4$udp"
		compact 88b6 "60${label}beea1140$HOSTS6$udp"
		compact 88b5 "75000004${id}5a17$HOSTS4$udp"
		compact 88b6 "70${label}5a171140$HOSTS6$udp"
		compact 88b5 55000405
	} | dissect unloop_tag.{encoding,pinned,era,bindx,notvia,view,mixed,hops,mark,bad} \
		ip.{len,checksum.status} ipv6.{plen,flow} udp.dstport)" "\
compact|1|1|1029||0xbeef|||||84|1|||5678|
compact|0|0||7|0xbeef|||||84|1|||5678|
compact|1|2||||0xbeea||||||64|0x0abcde|5678|
compact|1|3|||||4|0x5a17||84|1|||5678|
compact|1|3|||||0|0x5a17||||64|0x0abcde|5678|
|||||||||1||||||"
}

trials_have_no_tag() {
	local LINK_TYPE=1

	expect_eq "$({
		compact 88b5 "0500000000004000ff110000${HOSTS4}eee8eee70040000001060003cafef00d00000009$(printf %088d 0)"
		compact 0800 "$(udp 61159 01070003cafef00d00000009)"
	} | dissect _ws.col.Info unloop_tag.encoding unloop.bad)" $'Trial sequence=9|||\nTrial echo sequence=9|||'
}

tags_sent_ahead() {
	local none

	none=$(printf %048d 0)
	expect_eq "$({
		udp 61159 "01053f05beef040504d2162e$none"
		udp 61159 "01053f08beef0007000abcde$none"
		udp 61159 "0105011412340000000abcde$ARCS"
		udp 61159 01053f05beef040504d2162e
	} | dissect "${TAG[@]}" unloop.ahead.{ttl,label} unloop.bad)" "\
ahead|1|1|1029||0xbeef|0|||63|0x04d2162e||
ahead|0|0||7|0xbeef|0|||63|0x000abcde||
ahead|1|0|0||0x1234|1|0,7,257||1|0x000abcde||
|||||||||||1|"
}

what_a_probe_reports() {
	expect_eq "$({
		udp 61159 01020103cafef00d00000009
		udp 61159 0102a703cafef00d00000009
		udp 61159 0102c003cafef00d00000009
	} | dissect unloop.probe.{port,reports,deaf,heard})" $'259|0|||\n259|1|0|19|\n3|1|1|0|'
}

features_of_each_area() {
	local area

	area=$(printf %056d 0)
	expect_eq "$(udp 61158 "01010002$(printf %088d 0)${area}00000004${area}80000002" |
		dissect unloop.area.{features,fallback,no_room})" '0x00000004,0x80000002|1,0|0,1|'
}

probes_and_hellos() {
	local head=0000002a1111111111111111222222222222222233333333333333334444444444444444
	local area=00000000000000055555555555556666777777777777888800030fff00000000
	local lols=6c6f6c7300000000 mac=000102030405060708090a0b0c0d0e0f

	expect_eq "$({
		udp 61159 01020003cafef00d00000009
		udp 61159 01040003cafef00d0000000a
		udp 61158 01010c00$head$lols
		udp 61158 01011302$head$lols$area$area$mac
	} | dissect _ws.col.Info unloop.{probe.cookie,sequence,hello.echo,area.base,area.calm,hello.mac})" "\
Probe sequence=9|0xcafef00d|9|||||
Resigned sequence=10|0xcafef00d|10|||||
Hello lols starting goodbye||42|0x3333333333333333||||
Hello lols signed solicit drain view=0x6666 view=0x6666||42|0x3333333333333333|\
0x7777777777778888,0x7777777777778888|3,3|$mac|"
}

every_flag_of_the_daemon_is_known() {
	local name bit

	while read -r name bit; do
		expect grep -qF "| 0x$bit | ${name,,} |" "$TREE/Documentation/dev/wire.md"
		udp 61158 "0101${bit}00$(printf "%0$((0x$bit == 1 ? 120 : 88))d" 0)" >>"$SCRATCH/hellos"
		echo "Hello  ${name,,}|" >>"$SCRATCH/names"
	done < <(sed -n 's/^#define HELLO_\([A-Z]*\) 0x\(..\)\b.*/\1 \2/p' "$TREE"/user/*/hello.h)
	expect_eq "$(dissect _ws.col.Info <"$SCRATCH/hellos")" "$(<"$SCRATCH/names")"
}

faulty_packets_are_marked() {
	expect_eq "$({
		ipv4 0000 11 $HOSTS4 9e0800008001beef $UDP
		ipv4 0000 11 $HOSTS4 9e0000004001beef $UDP
		ipv6 0000 00 $HOSTS6 11033e1c6000
		ipv4 0204 04 c613beefc6130007 '' ''
		udp 61159 01
		udp 61159 02020003cafef00d00000009
		udp 61158 "01010001$(printf %088d 0)"
	} | dissect unloop_tag.bad unloop.bad)" $'1||\n1||\n1||\n1||\n|1|\n|1|\n|1|'
}

# A capture may end anywhere in a packet.
# tshark refuses the preference unless it has loaded the script.
no_truncation_upsets_the_script() {
	local packet end PREFERENCE=unloop_tag.range4:198.19.0.0/16

	expect_eq "$(
		for packet in "$(ipv6 0114 29 ${RANGE6}beef${RANGE6}0100 \
			"$(ipv6 0000 00 $HOSTS6 "11033e1c60001234$ARCS$UDP")")" \
			"$(ipv4 0000 11 $HOSTS4 "9e20000060001234$ARCS" $UDP)" \
			"$(udp 61158 "01010001$(printf %0152d 0)")"; do
			for ((end = 2; end <= ${#packet}; end += 2)); do
				echo "${packet:0:end}"
			done
		done | dissect frame.encap_type | sort | uniq -c | xargs
	)" '288 7|'
	expect_eq "$(
		for packet in "88b555000405000040004011beef$HOSTS4$UDP" "88b6600abcdebeea1140$HOSTS6$UDP" \
			"0800$(udp 61159 "0105011412340000000abcde$ARCS")"; do
			for ((end = 4; end <= ${#packet}; end += 2)); do
				compact '' "${packet:0:end}"
			done
		done | LINK_TYPE=1 dissect frame.encap_type | sort | uniq -c | xargs
	)" '143 1|'
}

require_programs tshark text2pcap
use_scratch
ktap_run options_of_both_families_and_forms tunnels_of_both_families probes_and_hellos \
	avoided_and_fallback_tags steered_tags features_of_each_area \
	compact_frames_of_both_families trials_have_no_tag tags_sent_ahead what_a_probe_reports \
	every_flag_of_the_daemon_is_known faulty_packets_are_marked no_truncation_upsets_the_script
