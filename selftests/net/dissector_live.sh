#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The Wireshark dissector on a live link, against what the daemon says of itself.
#
#   A --- B    With that link mute, A sends B's packets to C with a tag.
#    \   /
#     C  5

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
# shellcheck source=selftests/lib/tshark.sh
. "$(dirname "$0")/../lib/tshark.sh"

# repaired SIZE ENCODING
repaired() {
	lab_path A B --size "$1" | jq -e --arg way "$2" '.delivered and .hops[0].tag.encoding == $way' >/dev/null
}

tried() {
	(($(capture_count live ether proto 0x88b5) > 0))
}

# dissected ENCODING: small packets have that, and full-sized ones either of the other two.
dissected() {
	local view tag seen

	use_lab "$SCRATCH/network" --dead 600 --set 'hello-interval 50ms' --set 'probe-count 30' || return
	lab_stop && lab_restore && lab_filter A C off && lab_set "encoding $1" && lab_start &&
		expect lab_protect full && capture_link live A C || return
	view=$(lab_unloop A show views --json | jq -r '.views[] | select(.role == "base").view')
	tag=0x${view: -4}
	expect_soon 10 tried
	lab_mute A B
	expect_soon 10 repaired 16 "$1"
	expect_soon 10 repaired full compact
	lab_filter A C on
	expect_soon 10 repaired full ahead
	capture_stop live
	seen=$(tshark_fields "$LAB_DIR/live.pcap" -d udp.port==20000,data -Y 'unloop or unloop_tag' \
		-e unloop.type -e unloop.hello.scheme -e unloop.area.base \
		-e unloop_tag.encoding -e unloop_tag.view -e _ws.malformed -e unloop.bad -e unloop_tag.bad \
		2>/dev/null | awk '{ $1 = $1 } 1' | sort -u | paste -sd,)
	expect_eq "$seen" "1 lols 0x$view,2,3,5 ahead $tag,6,7,compact $tag,$1 $tag"
}

require_lab nft tshark tcpdump "$FRR_DAEMONS/zebra"
use_scratch
printf '%s\n' "A B 1" "A C 1" "B C 5" >"$SCRATCH/network"
ktap_run "dissected "{option,tunnel}
