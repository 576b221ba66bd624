#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# What `unloop doctor` says of drivers. A preloaded library has a veth give $DRIVER as its own.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

# findings DRIVER MTU [SETTING]: leaves them in OUTPUT, one a line.
findings() {
	printf '%s\n' 'software-xdp on' "${3-}" >"$SCRATCH/unloop.conf"
	# shellcheck disable=SC2016 # the inner shell expands them
	OUTPUT=$(unshare --net --mount sh -ec '
		mount -t tmpfs none /sys/fs/bpf
		ip link add nic mtu "$2" type veth && ip address add 192.0.2.1/24 dev nic
		DRIVER=$1 LD_PRELOAD=$0/driver.so unloop doctor --json --frr "$0" --run-dir "$0" \
			--config "$0/unloop.conf"' "$SCRATCH" "$1" "$2" |
		jq -r '.checks[] | "\(.result) \(.subject): \(.detail)"')
	expect_match "$OUTPUT" 'ok nic: edge'
}

the_first_attach_and_the_mtu_limit() {
	findings igb 1500
	expect_match "$OUTPUT" 'warning nic: igb may reset the link'
	expect_match "$OUTPUT" 'warning nic: with XDP attached, igb allows an MTU of 3046 at most'
	expect_match "$OUTPUT" '/sys/fs/bpf is not mounted'
}

jumbo_frames() {
	findings igc 9000
	expect_match "$OUTPUT" 'warning nic: igc takes no XDP above MTU 1500'
	expect not grep -q 'warning nic: .*reset' <<<"$OUTPUT"
	findings mlx5_core 9000
	expect_match "$OUTPUT" 'warning nic: mlx5_core may hide headers'
}

nothing_where_there_will_be_no_xdp() {
	findings igb 1500 'interface nic stack'
	expect not grep -q 'warning nic:\|/sys/fs/bpf' <<<"$OUTPUT"
}

require_root
require_programs cc ip jq unshare
unshare --net --mount true 2>/dev/null || skip_all "cannot make a namespace"
use_scratch
cc -shared -fPIC -o "$SCRATCH/driver.so" -x c - <<-'END' || exit
	#include <linux/ethtool.h>
	#include <linux/sockios.h>
	#include <net/if.h>
	#include <stdlib.h>
	#include <string.h>
	#include <sys/syscall.h>
	#include <unistd.h>

	int ioctl(int fd, unsigned long request, struct ifreq *argument)
	{
		int ret = syscall(SYS_ioctl, fd, request, argument);

		if (request == SIOCETHTOOL && *(__u32 *)argument->ifr_data == ETHTOOL_GDRVINFO)
			strcpy(((struct ethtool_drvinfo *)argument->ifr_data)->driver, getenv("DRIVER"));
		return ret;
	}
END
ktap_run the_first_attach_and_the_mtu_limit jumbo_frames nothing_where_there_will_be_no_xdp
