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

repaired() {
	lab_traffic --pair A B --count 1 | jq -e '.lost == 0 and .tagged > 0' >/dev/null
}

# dissected ENCODING
dissected() {
	local view seen

	use_lab --dead 600 --unloop --set "encoding $1" --set 'hello-interval 50ms' \
		--set 'probe-count 30' - <<<$'A B 1\nA C 1\nB C 5' && capture_link live A C || return
	view=$(lab_unloop A show views --json | jq -r '.views[] | select(.role == "base").view')
	lab_mute A B
	expect_soon 10 repaired
	capture_stop live
	seen=$(tshark -n -r "$LAB_DIR/live.pcap" -X "lua_script:$TREE/tools/wireshark/unloop.lua" \
		-Y 'unloop or unloop_tag' -T fields -e unloop.type -e unloop.hello.scheme -e unloop.area.base \
		-e unloop_tag.encoding -e unloop_tag.view -e _ws.malformed -e unloop.bad -e unloop_tag.bad \
		2>/dev/null | awk '{ $1 = $1 } 1' | sort -u | paste -sd,)
	expect_eq "$seen" "1 lols 0x$view,2,3,$1 0x${view: -4}"
}

require_lab tshark tcpdump "$FRR_DAEMONS/zebra"
ktap_run "dissected "{option,tunnel}
