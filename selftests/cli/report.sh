#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# `unloop report`, and its page in a headless browser. CHROMIUM names the browser.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

: "${CHROMIUM:=$(command -v chromium chromium-browser google-chrome | head -1)}"

need_browser() {
	[[ $CHROMIUM ]] || ! skip "Chromium is not installed"
}

# probe PAGE: sets PROBE to what report.js finds in it.
probe() {
	local flags=(--headless --disable-gpu --disable-quic --no-first-run --disable-sync
		--disable-background-networking --disable-component-update) found

	((EUID)) || flags+=(--no-sandbox)
	cat "$1" <(echo '<script>') "$TREE/selftests/cli/report.js" <(echo '</script>') \
		>"$SCRATCH/probed.html"
	found=$(timeout 300 "$CHROMIUM" "${flags[@]}" --window-size=1280,800 \
		--user-data-dir="$(mktemp -dp "$SCRATCH")" --dump-dom "file://$SCRATCH/probed.html" \
		2>"$SCRATCH/browser.log" | sed -n 's|.*<pre id="probe">\([^<]*\)</pre>.*|\1|p')
	[[ $found ]] || fail "the page did not run: $(tail -5 "$SCRATCH/browser.log")" || return
	PROBE=$(printf %b "${found//%/\\x}")
	expect_json "$PROBE" '.faults == []'
}

# trace_all FILE: the trips in PROBE, as `unloop trace` sees them.
trace_all() {
	local args

	jq -r '.traces[].args | join("\t")' <<<"$PROBE" | while IFS=$'\t' read -ra args; do
		unloop trace "$1" "${args[@]}" --json
	done | jq -c '{delivered, path, tagged: [.hops[].tag | strings] | length,
		bindx: [.hops[] | select(.tag // "" | startswith("bindx")) | .index]}'
}

# expect_page FILE [OPTION]...
expect_page() {
	expect unloop report "$@" --output "$SCRATCH/page.html" || return
	probe "$SCRATCH/page.html" || return
	expect_json "$PROBE" '.traces | length > 15'
	expect diff <(jq -Sc '.traces[].want' <<<"$PROBE") <(trace_all "$1" | jq -Sc .)
}

# Each failure on the way A-B-C-D turns somebody round, and nothing can protect the spur D-E.
square() {
	printf '%s\n' 'A B 1' 'B C 1' 'C D 1' 'D A 10' 'D E 1'
}

findings() {
	expect_status 0 unloop report - --json < <(square)
	expect_json "$OUTPUT" '.routers == 5 and .links == 5 and .output == null and
		.looping_failures == 5 and .unprotectable_failures == 2 and .checked_depth == 2 and
		.loops == 0 and .undelivered == 0'
	expect_json "$(square | unloop report - --json --scheme pipo)" '.undelivered > 0'
}

one_file_and_repeatable() {
	square >"$SCRATCH/square"
	unloop report "$SCRATCH/square" >"$SCRATCH/first.html"
	expect_status 0 taskset -c 0 unloop report "$SCRATCH/square" --output "$SCRATCH/second.html"
	expect cmp "$SCRATCH/first.html" "$SCRATCH/second.html"
	expect grep -q '^</html>$' "$SCRATCH/first.html"
	expect_status 1 grep -E '<link|src=|@import|url\(' "$SCRATCH/first.html"
}

bad_requests_lose_nothing() {
	square >"$SCRATCH/square"
	expect_status 2 unloop report "$SCRATCH/square" --output "$SCRATCH/./square"
	expect_eq "$(<"$SCRATCH/square")" "$(square)"
	expect_status 2 unloop report "$SCRATCH/square" --output "$SCRATCH/absent/page.html"
	echo kept >"$SCRATCH/old.html"
	expect_status 2 unloop report - --output "$SCRATCH/old.html" <<<'A B none'
	expect_eq "$(<"$SCRATCH/old.html")" kept
	expect_status 2 unloop report - <<<$'%unloop 1\n%router A'
	expect_match "$OUTPUT" "needs two routers and a link"
}

# A ring with chords, which has more pairs of links than a report takes.
wheel() {
	local i

	for i in {0..13}; do
		echo "r$i r$(((i + 1) % 14)) $((i % 3 + 1))"
		((i % 3 == 2)) || echo "r$i r$(((i + 4) % 14)) $((i % 5 + 3))"
	done
}

# The page names a run of `unloop sim` for each table, which must give the table's figures.
a_sample_says_so_and_agrees_with_sim() {
	local words all

	need_browser || return
	wheel >"$SCRATCH/wheel"
	expect unloop report "$SCRATCH/wheel" --seed 5 --output "$SCRATCH/page.html" || return
	probe "$SCRATCH/page.html" || return
	expect_json "$PROBE" '[.tables[].note | test("estimates, from a random sample of 200 of the 276")] ==
		[false, false, true]'
	read -ra words < <(jq -r '.tables[2].command' <<<"$PROBE")
	# shellcheck disable=SC2016
	expect_json "$(unloop sim "$SCRATCH/wheel" "${words[@]:3}" --json)" '
		[.schemes[] | [.scheme, .looping_cases, .disruption_ms, .drop_ratio, .loop_ratio]] ==
		[$rows[] | [.name, .looping, .disruption, .dropped, .looped]]' \
		--argjson rows "$(jq -c '.tables[2].rows' <<<"$PROBE")"
	all=$(unloop sim "$SCRATCH/wheel" --scheme ospf --each two-links --seed 5 --json)
	# shellcheck disable=SC2016
	expect_json "$PROBE" '([.tables[0, 1].rows[].margin] | max) == 0 and
		(.tables[2].rows[] | select(.name == "ospf") | .margin < .disruption / 10 and
		 (.disruption - $all.disruption_ms | fabs) < 2 * .margin)' --argjson all "$all"
}

abilene_in_a_browser() {
	need_browser || return
	expect_page "$TREE/examples/abilene.txt"
}

# Equal costs, parallel and asymmetric links, a LAN, an overloaded router, an island, and markup.
awkward_network() {
	cat <<-'END'
		%unloop 1
		%lan net
		%router B overloaded at 1 2
		%router island
		"</script><script>document.title='taken'</script>" A 1
		"</script><script>document.title='taken'</script>" C 1
		"<img src=x>" A 1
		"<img src=x>" C 1
		"<!--<script>" "<img src=x>" 2
		"<!--<script>" "<img src=x>" 3
		"<!--<script>" Zürich&amp; 1
		Zürich&amp; "<!--<script>" 4
		Zürich&amp; net 1
		A net 2
		C net 2
		B C 1
		B D 1
		D A 5
	END
}

awkward_in_a_browser() {
	need_browser || return
	awkward_network >"$SCRATCH/awkward"
	expect_page "$SCRATCH/awkward" --scheme pipo --title '</title><img src=x>' --running A,C || return
	expect_json "$PROBE" '.title == "</title><img src=x>"'
	expect_eq "$(jq -c .sources <<<"$PROBE")" \
		"$(unloop convert "$SCRATCH/awkward" --json | jq -c '[.routers[].name]')"
}

require_programs jq
use_scratch
ktap_run findings one_file_and_repeatable bad_requests_lose_nothing \
	a_sample_says_so_and_agrees_with_sim abilene_in_a_browser awkward_in_a_browser
