#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# A short soak, and the judge that it relies on.

# shellcheck source=selftests/lib/lab.sh
. "$(dirname "$0")/../lib/lab.sh"
require_lab "$FRR_DAEMONS/zebra"

# Round 1 has a cut at 1 s that A and B survive, and a blip at 2 s. Round 2 parts them from 5 to 8 s.
JOURNAL='{"kind": "begin", "round": 1, "at_ms": 900}
{"kind": "failure", "round": 1, "at_ms": 1000, "what": "cut A B"}
{"kind": "blip", "round": 1, "at_ms": 2000, "what": "blip A C"}
{"kind": "settled", "round": 1, "at_ms": 4000, "connected": ["A B"], "steady": ["A"]}
{"kind": "sample", "round": 1, "at_ms": 4000, "kb": 1000, "files": 20}
{"kind": "begin", "round": 2, "at_ms": 5000}
{"kind": "settled", "round": 2, "at_ms": 8000, "connected": [], "steady": []}
{"kind": "begin", "round": 3, "at_ms": 8100}
{"kind": "settled", "round": 3, "at_ms": 8900, "connected": ["A B"], "steady": ["A"]}
{"kind": "network", "ends": [["link1", "A"], ["link1", "B"], ["link2", "A"], ["link2", "C"]]}'

# route MS ROUTER [LINK]...: that kernel's route to the service from then on.
route() {
	local links=

	(($# < 3)) || printf -v links ', "%s"' "${@:3}"
	printf '{"kind": "route", "flows": "service4", "at_ms": %d, "router": "%s", "links": [%s]}\n' \
		"$1" "$2" "${links#, }"
}

# judge LOST_AT_MS LOST_FOR_MS [PATHS [FINAL_KB]]: with KIND of flow, and MORE in the journal.
judge() {
	local to=B

	[[ ${KIND-} ]] && to=service
	jq --argjson seed 1 --argjson window 300 --argjson slack 50 -f "$TREE/tools/soak/judge.jq" --slurpfile journal <(
		echo "$JOURNAL {\"kind\": \"sample\", \"round\": 3, \"kb\": ${4:-1000}, \"files\": 20}"
		route 0 A link1 && route 0 B edge && echo "${MORE-}"
	) <<-END
		{"interval_ms": 10, "began_ms": 0, "ended_ms": 9000, "lost": $(($2 / 10)),
		 "flows": [{"kind": "${KIND-host4}", "from": "A", "to": "$to", "paths": [${3-}],
			"leaks": [${LEAK:+{\"at_ms\": $LEAK\}}],
			"gaps": [{"at_ms": $1, "last_ms": $(($1 + $2 - 10)), "span_ms": $2, "lost": $(($2 / 10))}]}]}
	END
}

faults() {
	judge "$@" | jq '.faults | length'
}

BOOT='{"kind": "change", "round": 2, "at_ms": 6000, "what": "revive B"}'
LOOP='{"looped": true, "at_ms": 6010, "packets": 1, "path": ["A", "C", "A"]}'
BOUNCE='{"looped": true, "at_ms": 6010, "packets": 1, "path": ["A", "B", "A"], "hops": [{"tag": null}]}'

the_judge_excuses_only_what_it_should() {
	expect_eq "$(faults 1010 100)" 0 "a loss during detection"
	expect_eq "$(faults 5100 2800)" 0 "a loss during a partition"
	expect_eq "$(faults 1010 500)" 1 "a loss that outlasts detection"
	expect_eq "$(faults 2010 100)" 0 "a loss during a blip"
	expect_eq "$(faults 2010 500)" 1 "a loss that outlasts a blip"
	expect_eq "$(faults 7000 1500)" 1 "a loss that outlasts the partition"
	expect_eq "$(faults 3000 10)" 1 "a single stray loss"
	expect_eq "$(faults 1010 10 "$LOOP")" 1 "a loop"
	expect_eq "$(MORE=$BOOT faults 1010 10 "$BOUNCE")" 0 "a packet that a booting router returns"
	expect_eq "$(MORE=$BOOT faults 1010 10 "${BOUNCE/6010/8500}")" 1 "the same, once it has booted"
	expect_eq "$(MORE=$BOOT faults 1010 10 "${BOUNCE/null/1}")" 1 "the same, with a tag"
	expect_eq "$(faults 1010 10 "" 4000)" 1 "a leak of memory"
	expect_eq "$(LEAK=6010 faults 1010 10)" 1 "an option at a host"
	expect_eq "$(LEAK=6010 MORE=$BOOT faults 1010 10)" 0 "the same, from a router that has just booted"
	expect_eq "$(LEAK=7000 MORE=$BOOT faults 1010 10)" 1 "the same, a second later"
	expect_json "$(judge 2010 500)" '.unexcused == [.unexcused[0] + {flow: "A to B (host4)", lost: 50,
		round: 1, after: "blip A C", after_ms: 10, excused_ms: 290}]'
}

the_service_is_excused_only_with_the_kernels() {
	local KIND=service4 MORE

	expect_eq "$(faults 6000 10)" 1 "a loss while the kernels deliver"
	MORE=$(route 6000 B && route 6500 B edge)
	expect_eq "$(faults 6000 500)" 0 "a loss while the exit has no route"
	expect_eq "$(faults 6000 700)" 1 "a loss that outlasts that"
	expect_eq "$(faults 6000 500 "$LOOP")" 1 "a loop meanwhile"
	MORE=$(route 6000 B link1 && route 6500 B edge)
	expect_eq "$(faults 6000 500)" 0 "a loss while the kernels loop"
	MORE=$(route 6000 A link1 link2)
	expect_eq "$(faults 6000 500)" 0 "a loss while one of two next hops leads nowhere"
	MORE='{"kind": "links", "at_ms": 6000, "broken": ["link1"]} {"kind": "links", "at_ms": 6500, "broken": []}'
	expect_eq "$(faults 6000 500)" 0 "a loss while the kernels use a dead link"
	expect_eq "$(faults 6000 700)" 1 "a loss after its return"
	MORE=$(route 3000 A && route 3500 A link1)
	expect_eq "$(faults 3000 500)" 1 "a loss in a round in which BGP had no reason to move"
}

# The first rounds of this seed have a cut, a failed router, a withdrawal and two blips in turn.
a_soak_finds_no_fault() {
	local verdict length=(--rounds 4)

	[[ ${LONG-} == 1 ]] && length=(--seconds 1800)
	verdict=$("$TREE/tools/soak/soak" --json --seed "${SEED:-40}" --probe-ms 50 "${length[@]}" \
		2> >(sed 's/^/# /' >&2))
	note "$(jq -c 'del(.faults, .unexcused)' <<<"$verdict")"
	jq -r '.faults[:20][]' <<<"$verdict" | sed 's/^/# /'
	expect_json "$verdict" '.faults == [] and .tagged > .full.tagged and .full.tagged > 0'
}

ktap_run the_judge_excuses_only_what_it_should the_service_is_excused_only_with_the_kernels \
	a_soak_finds_no_fault
