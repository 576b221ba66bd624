#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# make install and uninstall, and whether what they install is in step with the
# programs. unit/manual.c does the same for the daemon's settings.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

# stage TARGET... into DIR
stage() {
	MAKEFLAGS='' make -s -C "$TREE" O="$(realpath --relative-base="$TREE" "$UNLOOP_BUILD")" \
		PREFIX=/opt/unloop DESTDIR="${*: -1}" "${@:1:$#-2}" >/dev/null
}

page() {
	mandoc -Tascii -Owidth=1000 "$PREFIX/share/man/man${1##*.}/$1" | sed 's/.\x08//g'
}

options() {
	grep -oE -- '--[a-z][a-z-]*' | sort -u | xargs
}

# completions WORD...: of the last one.
completions() {
	local COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY=()

	"_$1" "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
	echo "${COMPREPLY[*]}"
}

installed_programs_run() {
	expect stage install install-dkms into "$SCRATCH/root" || return
	expect_status 0 "$PREFIX/bin/unloop" check "$PREFIX/share/doc/unloop/examples/abilene.txt"
	expect_status 0 "$PREFIX/sbin/unloopd" --check-config --config "$SCRATCH/root/etc/unloop/unloop.conf"
	expect_status 1 grep -rIE '@[A-Z]+@' "$SCRATCH/root"
}

man_pages_are_well_formed() {
	expect_status 0 mandoc -Tlint -Wwarning "$PREFIX"/share/man/man?/*
}

man_pages_have_every_command_and_option() {
	local text command option

	text=$(page unloop.8)
	while read -r command option; do
		expect grep -qE -- "^ +$option" <(sed -n "/^   unloop $command\b/,/^   [a-z]/p" <<<"$text")
	done < <(unloop help --json | jq -r '.commands[] | .name + " " + ("unloop", "--" + .options[].name)')
	expect_eq "$(page unloopd.8 | sed -n '/^OPTIONS/,/^SIGNALS/p' | options)" \
		"$(unloopd --help | options)" "the list of unloopd's options"
}

completion_follows_the_programs() {
	local schemes abilene=$TREE/examples/abilene.txt

	# shellcheck source=tools/package/unloop.bash
	. "$PREFIX/share/bash-completion/completions/unloop"
	expect_eq "$(completions unloop '')" "$(unloop help --json | jq -r '[.commands[].name] | join(" ")')"
	expect_eq "$(completions unloop trace --fail-)" '--fail-link --fail-node --fail-srlg'
	expect_eq "$(completions unloop report --run)" '--running --running-file'
	expect_eq "$(completions unloop check "$abilene" --running Denver,S)" \
		'Denver,Seattle Denver,Sunnyvale'
	expect_eq "$(completions unloop check --running S)" ''
	expect_eq "$(completions unloop show n)" neighbors
	expect_eq "$(completions unloop check '')" ''
	expect_eq "$(completions unloopd --b)" --bird
	schemes=$(unloopd --check-config --scheme '?' 2>&1 | grep -o 'lols.*' | sed 's/,\| and\| or//g')
	expect_eq "$(completions unloopd --scheme '')" "$schemes"
}

unit_is_valid_and_confined() {
	local unit=$SCRATCH/unloop.service

	command -v systemd-analyze >/dev/null || ! skip "systemd is not installed" || return
	sed "s|=/opt/unloop|=$PREFIX|; /^Documentation/d" "$PREFIX/lib/systemd/system/unloop.service" >"$unit"
	expect_status 0 systemd-analyze verify "$unit"
	expect_eq "$OUTPUT" ''
	expect_status 0 systemd-analyze security --offline=true --threshold=45 "$unit"
	note "${OUTPUT##*$'\n'}"
}

uninstall_leaves_only_edited_settings() {
	local settings=$SCRATCH/root/etc/unloop/unloop.conf

	expect stage uninstall into "$SCRATCH/root"
	expect_eq "$(find "$SCRATCH/root" ! -type d)" ''
	install -D /dev/stdin "$settings" <<<'protect 1'
	expect stage install into "$SCRATCH/root"
	expect stage uninstall into "$SCRATCH/root"
	expect_eq "$(find "$SCRATCH/root" ! -type d -exec cat {} +)" 'protect 1'
}

require_programs make mandoc jq
use_scratch
PREFIX=$SCRATCH/root/opt/unloop
ktap_run installed_programs_run man_pages_are_well_formed man_pages_have_every_command_and_option \
	completion_follows_the_programs unit_is_valid_and_confined uninstall_leaves_only_edited_settings
