#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# tools/deps and the packages that tools/vm unpacks, against a mock of apt on a
# machine that has Debian's ordinary busybox. Nothing is installed or fetched.

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"

# As apt does, it installs all that is asked for or nothing.
mock_apt_get() {
	local word packages=()

	for word; do
		[[ $word == -* || $word == *=* ]] || packages+=("$word")
	done
	for word in "${packages[@]:1}"; do
		[[ " $UNAVAILABLE " != *" $word "* ]] || exit 100
		[[ ${packages[0]} != install || $word != busybox-static ]] || exit 100
	done
	case ${packages[0]} in
	install) printf '%s\n' "${packages[@]:1}" >>"$MOCK/installed" ;;
	download) cp "$MOCK/busybox-static.deb" . ;;
	esac
}

mock() {
	printf '#!/bin/bash\n%s\n' "$2" >"$MOCK/bin/$1" && chmod +x "$MOCK/bin/$1"
}

# machine [UNAVAILABLE_PACKAGE]...: one that lacks clang, bpftool and frr.
machine() {
	MOCK=$(mktemp -d -p "$SCRATCH")
	mkdir -p "$MOCK"/{bin,deb/DEBIAN,deb/bin}
	mock apt-get "$(declare -f mock_apt_get); mock_apt_get \"\$@\""
	mock apt-cache 'exit 100'
	mock dpkg-query 'echo not-installed'
	mock systemctl "echo \"\$*\" >>$MOCK/systemctl"
	mock id 'echo 0'
	mock busybox ''
	mock ldd 'echo libc.so.6'
	printf '%s\n' 'Package: busybox-static' 'Version: 1' 'Architecture: all' \
		'Maintainer: nobody' 'Description: mock' >"$MOCK/deb/DEBIAN/control"
	install /dev/stdin "$MOCK/deb/bin/busybox" <<<'static'
	chmod 755 "$MOCK/deb/DEBIAN"
	dpkg-deb -b "$MOCK/deb" "$MOCK/busybox-static.deb" >/dev/null
	touch "$MOCK"/{installed,systemctl}
	ON=(env PATH="$MOCK/bin:$PATH" MOCK="$MOCK" UNAVAILABLE="$*" POLICY_RC_D="$MOCK/policy"
		UNLOOP_KERNELS="$MOCK/cache" UNLOOP_BUILD="$MOCK/build" CLANG=no-clang
		BPFTOOL=no-bpftool FRR_DAEMONS=/no-frr)
}

installed() {
	grep -xE 'clang|bpftool|frr|busybox-static' "$MOCK/installed" | xargs
}

a_conflicting_package_is_unpacked() {
	machine
	expect_status 0 "${ON[@]}" "$TREE/tools/deps" build lab check
	expect_eq "$(installed)" "bpftool clang frr"
	expect_status 0 "${ON[@]}" "$TREE/tools/vm/busybox" --check
	expect_eq "$(<"$OUTPUT")" static
	expect test ! -e "$MOCK/policy"
}

one_missing_package_costs_no_other() {
	machine bpftool
	expect_status 1 "${ON[@]}" "$TREE/tools/deps" build lab check
	expect_match "$OUTPUT" "Could not get: bpftool\."
	expect_eq "$(installed)" "clang frr"
	expect grep -qx 'disable frr' "$MOCK/systemctl"
}

the_virtual_machines_skip() {
	machine busybox-static
	expect_status 1 "${ON[@]}" "$TREE/tools/deps" build check
	expect_match "$OUTPUT" "Could not get: busybox-static\."
	expect_eq "$(installed)" "bpftool clang"
	expect_status 4 "${ON[@]}" KERNELS=6.1 "$TREE/tools/vm/selftests"
	expect_eq "$(grep -c '^ok.*SKIP' <<<"$OUTPUT")" 2
}

checking_fetches_nothing() {
	machine
	expect_status 1 "${ON[@]}" "$TREE/tools/deps" --check build check
	expect_match "$OUTPUT" "Missing: .*busybox-static"
	expect_eq "$(installed)" ""
	expect test ! -e "$MOCK/cache"
}

the_sanitizers_skip() {
	machine
	expect_status 1 "${ON[@]}" "$TREE/tools/deps" --has libclang-rt-dev
	expect_status 0 "${ON[@]}" "$TREE/tools/deps" --has libc6-dev
	expect_status 4 "${ON[@]}" "$TREE/selftests/fuzz/run"
}

require_programs dpkg-deb
use_scratch
ktap_run a_conflicting_package_is_unpacked one_missing_package_costs_no_other \
	the_virtual_machines_skip checking_fetches_nothing the_sanitizers_skip
