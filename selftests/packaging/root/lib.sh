# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Clean Debian roots, made by debootstrap from the mirrors that this machine uses.
# They hold nothing of unloop, and are kept between runs:
#
#   router    a minimal system with an IGP and what the lab needs; no compiler
#   builder   that, with git and the build dependencies
#   dkms      that, with DKMS and both kernels with their headers
#   debian12  a minimal system with make, git and the ordinary busybox; tools/deps adds the rest
#   debian13  the same of Debian 13, with BIRD 3

ROOTS=${UNLOOP_ROOTS:-$UNLOOP_BUILD/roots}

# quietly COMMAND...: shows the end of its output if it fails.
quietly() {
	"$@" &>"$SCRATCH/log" || fail "failed: $*"$'\n'"$(tail -n 30 "$SCRATCH/log")"
}

nested() {
	"$@" 2>&1 | sed -u 's/^/  /'
	expect_eq "${PIPESTATUS[0]}" 0 "the status of the nested test"
}

# in_root [UNSHARE_OPTION]... DIR COMMAND...: no mount or process outlives the command.
# With the option --tree, this tree is at /src, read-only but for build/, which is the root's own.
in_root() {
	local options=() shared=

	while [[ $1 == --* ]]; do
		[[ $1 == --tree ]] && shared=$TREE || options+=("$1")
		shift
	done
	# shellcheck disable=SC2016
	shared=$shared unshare --mount --pid --fork --kill-child "${options[@]}" sh -ec '
		mount --rbind "$0" "$0"
		mount --rbind /dev "$0/dev"
		mount -t proc proc "$0/proc"
		mount -t sysfs sysfs "$0/sys"
		mount -t tmpfs tmpfs "$0/run"
		if [ "$shared" ]; then
			mkdir -p "$shared/build" "$0/build" "$0/src"
			mount --bind -o ro "$shared" "$0/src"
			mount --bind "$0/build" "$0/src/build"
		fi
		exec chroot "$0" env -i PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin \
			HOME=/root DEBIAN_FRONTEND=noninteractive INITRD=No "$@"' "$@"
}

apt_sources() {
	# shellcheck disable=SC2016
	apt-get indextargets --format 'deb $(REPO_URI) $(RELEASE) main' 'Origin: Debian' | sort -u
}

root_install() {
	in_root "$1" apt-get -qq install --no-install-recommends -o Dpkg::Options::=--force-unsafe-io "${@:2}"
}

# bootstrap RELEASE DIR [OPTION]...
bootstrap() {
	local mirror

	mirror=$(apt_sources | awk '$3 !~ /-/ { print $2; exit }')
	unshare --mount debootstrap --variant=minbase "${@:3}" "$1" "$2" "$mirror"
}

make_router_root() {
	bootstrap bookworm "$1" && furnish_router_root "$1"
}

furnish_router_root() {
	apt_sources >"$1/etc/apt/sources.list"
	in_root "$1" apt-get -qq update &&
		root_install "$1" systemd iproute2 procps kmod bird2 jq socat ethtool
}

make_builder_root() {
	local packages

	mapfile -t packages < <(sed -n '/^Build-Depends:/,/^[A-Z]/ { /^ d[eh]/d; s/^ \([^ ,]*\).*/\1/p }' \
		"$TREE/tools/package/debian/control")
	root router && cp -a "$ROOTS/router" "$1" &&
		root_install "$1" git make gcc libc6-dev "${packages[@]}"
}

make_dkms_root() {
	local version release packages=()

	for version in 6.1 6.12; do
		release=$(<"$("$TREE/tools/vm/kernel" $version)/release") || return
		packages+=(linux-{image,headers}-"$release")
	done
	root router && cp -a "$ROOTS/router" "$1" && root_install "$1" dkms "${packages[@]}" &&
		echo 'autoinstall_all_kernels=yes' >"$1/etc/dkms/framework.conf.d/all.conf"
}

# make_newcomer_root RELEASE DIR [PACKAGE]...
make_newcomer_root() {
	bootstrap "$1" "$2" &&
		apt_sources | sed -E "s/ [a-z]+(-[a-z]+)? main$/ $1\1 main/" >"$2/etc/apt/sources.list" &&
		install /dev/stdin "$2/usr/sbin/policy-rc.d" <<<$'#!/bin/sh\nexit 101' &&
		echo force-unsafe-io >"$2/etc/dpkg/dpkg.cfg.d/unsafe-io" &&
		in_root "$2" apt-get -qq update && root_install "$2" busybox git make "${@:3}"
}

make_debian12_root() {
	make_newcomer_root bookworm "$1"
}

make_debian13_root() {
	make_newcomer_root trixie "$1" bird3
}

# root NAME: makes it unless it is there.
root() {
	[[ -d $ROOTS/$1 ]] && return
	mkdir -p "$ROOTS" && rm -rf --one-file-system "$ROOTS/$1.new" &&
		"make_$1_root" "$ROOTS/$1.new" && mv "$ROOTS/$1.new" "$ROOTS/$1"
}
