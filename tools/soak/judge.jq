# SPDX-License-Identifier: GPL-2.0
#
# Holds the traffic tool's report against the soak's $journal.
#
# A lost packet is excused if it was sent within $window ms of a failure or a blip.
# Between hosts it is also excused in a round in which no working path joined its two
# routers throughout. To the service it is also excused within $slack ms of a time
# when the kernels' routes did not lead there, unless its router was steady: it had
# an exit all through a round that gave BGP no reason to move. Nothing excuses a loop.
#
# A router that has just been revived removes no tags, which its neighbours learn by their
# next probe. So an option may reach a host within $window ms of that. And until its
# unloopd has started, its kernel may return a packet to the first router, which discards it.

def entries($kind): $journal | map(select(.kind == $kind));

def set: map({key: ., value: true}) | from_entries;

# Joins [from, to] intervals that touch.
def merged: sort | reduce .[] as $next ([];
	if length > 0 and .[-1][1] >= $next[0] then .[-1][1] |= ([., $next[1]] | max) else . + [$next] end);

def within($intervals): . as $gap
	| any($intervals[]; .[0] <= $gap.at_ms and $gap.last_ms <= .[1]);

def overlap($intervals): . as $gap
	| [$intervals[] | ([.[1], $gap.at_ms + $gap.span_ms] | min) - ([.[0], $gap.at_ms] | max) | select(. > 0)]
	| add // 0 | round;

def flow_name: "\(.from) to \(.to) (\(.kind)\(if .full then ", full-sized" else "" end))";

def by_second: group_by(.at_ms / 1000 | floor)[];

def clock: (. / 1000 | floor | strflocaltime("%T")) + "." + (1000 + . % 1000 | tostring[1:]);

($journal | map(select(.what and .kind != "trouble"))) as $actions
| def moment: . as $ms
	| ($actions | map(select(.at_ms <= $ms)) | last) // {round: 0, what: "the start", at_ms: $ms}
	| {time: ($ms | clock), round, after: .what, after_ms: ($ms - .at_ms)};

def tell: "\(.time), round \(.round), \(.after_ms) ms after '\(.after)'";

# The most that any daemon used, in the first and the last third of the run.
def thirds(value): entries("sample") | (map(.round) | max // 0) as $last
	| [map(select(.round <= ($last + 2) / 3)), map(select(.round > $last * 2 / 3))]
	| map(map(value) | max // 0);

(entries("network")[0].ends // [] | group_by(.[0]) | map({key: .[0][0], value: map(.[1])}) | from_entries) as $ends

# Whether each next hop in .routes takes a packet from $router to an exit's host.
| def delivers($router; $passed): . as $now | (.routes[$router] // []) as $links
	| $links != [] and ($passed[$router] | not) and all($links[]; . == "edge" or (($now.broken[.] | not)
		and any($ends[.][] | select(. != $router); . as $next
			| $now | delivers($next; $passed + {($router): true}))));

# For each router, the intervals in which the kernels excuse its flows of that kind.
def stranded($flows; $rounds; $end_ms):
	[(entries("route")[] | select(.flows == $flows)), entries("links")[], ($rounds[] | {at_ms: .span[0], steady})]
	| [foreach sort_by(.at_ms)[] as $event ({routes: {}, broken: {}, steady: {}};
		if $event.router then .routes[$event.router] = $event.links
		elif $event.broken then .broken = ($event.broken | set)
		else .steady = $event.steady end;
		. as $now | {at_ms: $event.at_ms, routers: [.routes | keys[] | . as $router
			| select($now | .steady[$router] or delivers($router; {}) | not)]})]
	| [., .[1:] + [{at_ms: $end_ms}]] | transpose
	| map({router: (.[0].routers // [])[], span: [.[0].at_ms - $slack, .[1].at_ms + $slack]})
	| group_by(.router) | map({key: .[0].router, value: (map(.span) | merged)}) | from_entries;

(.interval_ms + 1) as $tick
| .ended_ms as $end_ms
| (entries("failure") + entries("blip") | map([.at_ms - $tick, .at_ms + $window]) | merged) as $windows
| ([entries("begin"), entries("settled"), entries("begin")[1:] + [{at_ms: .ended_ms}]] | transpose | map({
	span: [.[0].at_ms - $tick, .[2].at_ms + $tick],
	connected: (.[1].connected | set),
	steady: (.[1].steady // [] | set)
})) as $rounds
| (entries("route") | map(.flows) | unique | map({key: ., value: stranded(.; $rounds; $end_ms)}) | from_entries)
	as $stranded
| [.flows[] | "\(.from) \(.to)" as $pair | flow_name as $flow
	| (if .kind // "" | startswith("service") then ["bgp", $stranded[.kind][.from] // []]
	   else ["partition", ($rounds | map(select(.connected[$pair] | not).span))] end) as [$cause, $spans]
	| ($spans + $windows | merged) as $excused
	| .gaps[] | . + {$flow} + (
		if within($windows) then {cause: "detection"} elif within($excused) then {$cause}
		else {cause: "none", excused_ms: overlap($excused)} end)
] as $gaps
| ($gaps | map(select(.cause == "none") | {flow, at_ms, lost, span_ms, excused_ms} + (.at_ms | moment))
	| sort_by(.at_ms)) as $unexcused
| def lost($cause): $gaps | map(select(.cause == $cause).lost) | add // 0;
def bounced: . as $path | (.path | length) == 3 and (.delivered | not) and all(.hops[]?; .tag == null)
	and any($actions[]; .what == "revive \($path.path[1])" and $path.at_ms - .at_ms >= 0
		and $path.at_ms - .at_ms <= 2000);
def paths_that(did): [.flows[] | {flow: flow_name} + (.paths[] | select(did))]
	| by_second | (map(.packets) | add) as $packets | min_by(.path | length)
	| "\(.at_ms | moment | tell): \($packets) packets, as from \(.flow) by \(.path | join(" "))";
($actions | map(select(.what | startswith("revive")) | [.at_ms - $tick, .at_ms + $window])) as $boots
| [.flows[] | {flow: flow_name} + (.leaks // [])[] | .last_ms = .at_ms] as $leaks
| thirds(.kb) as [$early_kb, $late_kb]
| thirds(.files) as [$early_files, $late_files]
| {
	seed: $seed,
	rounds: ($rounds | length),
	actions: ($actions | length),
	seconds: ((.ended_ms - .began_ms) / 1000 | round),
	window_ms: $window,
	sent, lost, looped, circled, tagged, leaked,
	full: (.flows | map(select(.full)) | {sent: (map(.sent) | add), lost: (map(.lost) | add), tagged: (map(.tagged) | add)}),
	lost_in_detection: lost("detection"),
	lost_in_partitions: lost("partition"),
	lost_in_bgp_moves: lost("bgp"),
	lost_otherwise: (.lost - lost("detection") - lost("partition") - lost("bgp")),
	memory: {$early_kb, $late_kb, $early_files, $late_files},
	bounces: [paths_that(.looped and bounced)],
	circles: [paths_that(.circled)],
	$unexcused,
	faults: [
		(entries("trouble")[] | "round \(.round): \(.what)"),
		"a loop at " + paths_that(.looped and (bounced | not)),
		($unexcused | by_second | .[0].round as $round
			| ["loss at \(.[0] | tell), of: \($actions | map(select(.round == $round).what) | join("; "))",
			(sort_by(.excused_ms - .span_ms) | (.[:6][]
				| "\(.flow) lost \(.lost) from \(.time) for \(.span_ms | round) ms, \(.excused_ms) ms excused"),
				(.[6:] | select(length > 0) | "and \(length) shorter gaps"))] | join("\n    ")),
		(select(.lost > ($gaps | map(.lost) | add // 0)) | "too many gaps to list"),
		($leaks | map(select(within($boots) | not)) | by_second
			| "\(length) packets reached a host with an option on at \(.[0].at_ms | moment | tell),"
			+ " as from \(.[0].flow)"),
		(select(.leaked > ($leaks | length)) | "\(.leaked) packets reached a host with an option on"),
		(select(.duplicated > 0) | "\(.duplicated) packets arrived twice"),
		(select(.unseen > 0) | "\(.unseen) frames went unobserved; lower --rate"),
		(select($late_kb > $early_kb * 1.25 + 1024) | "memory grew from \($early_kb) to \($late_kb) kB"),
		(select($late_files > $early_files + 8) | "open files grew from \($early_files) to \($late_files)")
	]
}
