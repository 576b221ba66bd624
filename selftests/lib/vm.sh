# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# For tests whose cases each boot a virtual machine.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "${BASH_SOURCE[0]}")/ktap.sh"

# CASES is meant for the tests inside.
GUEST_CASES=${CASES-}
CASES=

# in_vm LOG_NAME ARGUMENT...: tools/vm/run must pass. Its output is nested.
in_vm() {
	local status

	CASES=$GUEST_CASES "$TREE/tools/vm/run" --out "$UNLOOP_BUILD/vm/logs/$1" "${@:2}" 2>&1 | sed -u 's/^/  /'
	status=${PIPESTATUS[0]}
	if ((status == 4)); then
		skip "nothing could run, for the reason above"
	else
		expect_eq "$status" 0 "the status of the guest"
	fi
}
