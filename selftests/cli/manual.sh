#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# The manual's examples that need no router, run as they are written. One that
# follows a "$ " must also begin to print what the manual shows. Also its links.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"
use_scratch

# Writes each example of a page to N.sh in the current directory, and what it prints to N.out.
extract() {
	awk '
		continued { print > script; continued = /\\$/; next }
		/^```/ { shown = ""; next }
		/^\$ / || /^ *(build\/)?unloop [a-z]+ examples\// {
			script = ++count ".sh"
			shown = sub(/^\$ /, "") ? count ".out" : ""
			print > script
			continued = /\\$/
			next
		}
		shown { print > shown }' "$1"
}

examples_of() {
	local script status

	mkdir "$SCRATCH/${1##*/}" && cd "$SCRATCH/${1##*/}" || return
	ln -s "$TREE/examples" . && ln -s "$UNLOOP_BUILD" build && extract "$TREE/$1" || return
	for script in *.sh; do
		bash "$script" &>printed
		status=$?
		if [[ -e ${script%.sh}.out ]]; then
			expect diff "${script%.sh}.out" <(head -n "$(wc -l <"${script%.sh}.out")" printed)
		else
			expect test "$status" -le 1 || note "$(cat "$script" printed)"
		fi
	done
}

anchors() {
	sed -n 's/^#\+ //p' "$1" | tr 'A-Z ' a-z- | tr -cd 'a-z0-9_\n-'
}

links_lead_somewhere() {
	local page file anchor

	for page in "$TREE"/{README.md,Documentation/{,dev/}*.md}; do
		while IFS='#' read -r file anchor; do
			file=${page%/*}/${file:-${page##*/}}
			expect test -e "$file" || continue
			[[ ! $anchor ]] || grep -qx -- "$anchor" <(anchors "$file") ||
				fail "$page: $file has no heading $anchor"
		done < <(grep -oP '\]\(\K[^):]+(?=\))' "$page")
	done
}

ktap_run "examples_of "Documentation/{check,deploying,report,sim,topology-files}.md \
	links_lead_somewhere
