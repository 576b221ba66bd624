# SPDX-License-Identifier: GPL-2.0
#
# One measurement of tools/demo, from the traffic tool's report. $before and
# $after list the connected pairs. A loop counts in any flow.

def pairs: split("\n") | map({key: ., value: true}) | from_entries;

def totals: {
	flows: length,
	outage_ms: (map(.outage_ms) | max),
	span_ms: (map(.span_ms) | max),
	sent: (map(.sent) | add),
	lost: (map(.lost) | add)
};

($before | pairs) as $was
| ($after | pairs) as $is
| (.flows | map(select("\(.from) \(if .to == "service" then "Sunnyvale" else .to end)" | $was[.] and $is[.]))) as $kept
| {$side, $event} + ($kept | totals) + {
	small: ($kept | map(select(.full | not)) | totals),
	full: ($kept | map(select(.full)) | totals),
	looped, tagged, unseen, ticks, late_ticks
}
