#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# unloop sim as a user meets it: its formats, its exit status and its refusals.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

ABILENE=$TREE/examples/abilene.txt

sim() {
	unloop sim "$ABILENE" "$@"
}

the_contract_holds() {
	local each

	for each in link node two-links; do
		expect_status 0 sim --scheme lols --each "$each" --json
		expect_json "$OUTPUT" '.loop_ratio == 0 and .delivery_ratio > 0.8 and
			(.delivery_ratio + .drop_ratio - 1 | fabs) < 1e-9 and
			.convergence_ms > 0 and .sampled == false'
	done
	expect_json "$OUTPUT" '.cases == 91'
	expect_status 1 sim --scheme ospf --each link --json --cases
	expect_json "$OUTPUT" '.loop_ratio > 0 and (.by_case | length) == 14 and
		([.by_case[].loops[]] | length) == .looping_pairs'
}

csv_and_json_agree() {
	local json csv

	json=$(sim --scheme all --each link --json)
	csv=$(sim --scheme all --each link --csv)
	# shellcheck disable=SC2016
	expect_json "$json" '($csv | split("\n") | map(split(","))) as $rows |
		(.schemes | length) == 16 and
		([range(16) as $i | range(2; $rows[0] | length) as $j |
		  .schemes[$i][$rows[0][$j]] - ($rows[$i + 1][$j] | tonumber) | fabs] | max) < 1e-6' \
		--arg csv "$csv"
}

names_stay_text_in_csv() {
	local csv

	csv=$(printf '%s\n' '=1+1 a,b 1' 'a,b c"d 1' 'c"d =1+1 1' | unloop sim - --each link --csv --cases)
	expect_match "$csv" $'\nlols,"link =1\\+1 a,b down",[0-9]'
	expect_match "$csv" $'\nlols,"link a,b c""d down",[0-9]'
}

a_sample_says_so() {
	expect_status 0 sim --each two-links --sample 10 --seed 7
	expect_match "$OUTPUT" '10 cases are a sample of 91, by seed 7'
	expect_json "$(sim --each two-links --sample 10 --json)" '.sampled and .possible_cases == 91'
}

drawn_destinations_agree_with_all() {
	local all

	all=$(sim --scheme ospf --each two-links --json)
	expect_eq "$(sim --scheme ospf --each two-links --destinations 11 --json)" "$all"
	# shellcheck disable=SC2016
	expect_json "$(sim --scheme ospf --each two-links --destinations 4 --json)" '.sampled and
		.pairs < $all.pairs / 2 and .looping_cases <= $all.looping_cases and
		(.disruption_ms / $all.disruption_ms - 1 | fabs) < 0.05' --argjson all "$all"
	# Most destinations are not reached over this link, and no run may draw only those.
	expect_json "$(sim --fail-link Seattle Sunnyvale --runs 20 --destinations 1 --cases --json)" \
		'all(.by_case[]; .pairs > 0) and ([.by_case[].pairs] | unique | length) > 1'
	expect_match "$(sim --each link --destinations 3)" 'a sample of 3 destinations'
}

threads_do_not_show() {
	local args=(--scheme all --mtbf 5s --mttr 1s --duration 3s --runs 3 --csv --cases)

	expect_eq "$(sim "${args[@]}" --threads 3 | cksum)" "$(sim "${args[@]}" --threads 1 | cksum)"
	expect_match "$(sim "${args[@]}")" 'lols,"random failures",0\.'
}

a_script_has_a_timeline() {
	expect_status 0 sim --fail-link Denver KansasCity --at 2s --restore-link Denver KansasCity \
		--at 4s --cost 9000 --cost-link Denver KansasCity --at 6s --fail-node KansasCity \
		--at 8s --restore-node KansasCity --duration 10s --pair Denver KansasCity --json
	expect_json "$OUTPUT" '[.timeline[] | select(.to_ms - .from_ms > 1000) | [.fate, (.path | length)]] ==
		[["delivered", 5], ["delivered", 2], ["delivered", 5], ["cut_off", 1], ["delivered", 5]]'
}

timing_options_override_a_preset() {
	expect_json "$(sim --fib 1s --flood 0 --preset lisf-example --each link --json)" \
		'.convergence_ms == 1050'
	expect_json "$(sim --preset lisf-example --flood 0 --fib 1s..2s --each link --json)" \
		'.convergence_ms > 1500 and .convergence_ms_max <= 2050'
}

demands_are_read() {
	use_scratch
	echo 'Denver KansasCity 1000' >"$SCRATCH/demands"
	expect_json "$(sim --scheme ospf --fail-link Denver KansasCity --demands "$SCRATCH/demands" --json)" \
		'.utilisation_before == 0.5 and .utilisation_repair == 0 and .utilisation_after == 0.5'
}

the_paths_are_those_of_trace() {
	local failed=(--fail-link Denver KansasCity --fail-node Atlanta) trace

	trace=$(unloop trace "$ABILENE" Denver Washington "${failed[@]}" --json)
	# shellcheck disable=SC2016
	expect_json "$(sim "${failed[@]}" --preset lols --duration 1s --pair Denver Washington --json)" \
		'.timeline[-1].path == $trace.path and $trace.delivered' --argjson trace "$trace"
}

progress_shows_on_a_terminal_only() {
	local command="unloop sim '$ABILENE' --scheme ospf --mtbf 5s --mttr 1s --duration 2s --runs 4"

	command -v script >/dev/null || ! skip "script is not installed" || return
	expect_match "$(script -qc "$command" /dev/null)" 'ospf: 4 of 4 cases'
	expect_eq "$(eval "$command" 2>&1 >/dev/null)" ''
}

refuse() {
	expect_status 2 sim "${@:2}"
	expect_match "$OUTPUT" "$1"
}

bad_options_are_named() {
	refuse 'nothing to simulate'
	refuse 'ospf.*osfp' --scheme lols,osfp --each link
	refuse '"links".*two-links' --each links
	refuse '"fast".*lisf' --each link --preset fast
	refuse '--fib takes a time.*"10"' --each link --fib 10
	refuse '--fib takes a time' --each link --fib 1ms..
	refuse 'fib ends before it starts' --each link --fib 2s..1s
	refuse 'detect is longer than an hour' --each link --detect 61min
	refuse 'only one of' --each link --fail-node Denver
	refuse 'mtbf, mttr and duration' --mtbf 10s
	refuse 'changes in one run' --mtbf 1ms --mttr 1ms --duration 60min
	refuse 'Denvr.*Denver' --fail-node Denvr
	refuse 'no link between Denver and Atlanta' --fail-link Denver Atlanta
	refuse 'needs a --cost' --cost-link Denver Seattle
	refuse 'steps of 1' --cost 1.5 --cost-link Denver Seattle
	refuse 'changes after them' --fail-node Denver --at 1s
	refuse 'after the duration' --at 2s --fail-node Denver --duration 1s
	refuse 'warm-up needs' --each link --warm-up 1s
	refuse 'also the destination' --each link --pair Denver Denver
	refuse 'flows need a duration' --each link --flows 10
	refuse 'destinations cannot' --each link --destinations 2 --pair Denver Chicago
	refuse 'sample goes with each' --each link --runs 2
	refuse 'one of --csv and --json' --each link --csv --json
	refuse ttl --each link --ttl 256
	refuse /nonexistent --each link --demands /nonexistent
	expect_status 2 unloop sim - --each two-links <<<'A B'
	expect_match "$OUTPUT" 'too small'
}

ktap_run the_contract_holds csv_and_json_agree names_stay_text_in_csv a_sample_says_so \
	drawn_destinations_agree_with_all threads_do_not_show a_script_has_a_timeline \
	timing_options_override_a_preset demands_are_read the_paths_are_those_of_trace \
	progress_shows_on_a_terminal_only bad_options_are_named
