# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# tshark with unloop's dissector. Wireshark 4.4 loads no script for root, so it runs
# as nobody, and it prints True and False where 4.0 prints 1 and 0.

# tshark_fields CAPTURE OPTION...: needs use_scratch.
tshark_fields() {
	local user=()

	((EUID)) || user=(setpriv --reuid 65534 --regid 65534 --clear-groups)
	chmod a+x "$SCRATCH" && install -m 644 "$TREE/tools/wireshark/unloop.lua" "$SCRATCH" || return
	HOME=$SCRATCH "${user[@]}" tshark -n -r - -X "lua_script:$SCRATCH/unloop.lua" -T fields "${@:2}" <"$1" |
		sed 's/\bTrue\b/1/g; s/\bFalse\b/0/g'
}
