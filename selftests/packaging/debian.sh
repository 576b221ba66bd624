#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Installs unloop into clean Debian roots, as an operator would, and has it
# protect a lab there. Of this tree a root gets only the lab's scripts and its
# instruments. The cases that run inside are in root/.
#
# timeout: 3600

# shellcheck source=selftests/lib/ktap.sh
. "$(dirname "$0")/../lib/ktap.sh"
# shellcheck source=selftests/packaging/root/lib.sh
. "$TREE/selftests/packaging/root/lib.sh"

DEBS=$UNLOOP_BUILD/deb
KIT=/opt/lab

# Makes ROOT a new copy of a clean root.
fresh_root() {
	ROOT=$SCRATCH/$1
	quietly root "$1" && quietly cp -a "$ROOTS/$1" "$ROOT" && mkdir -p "$ROOT$KIT/build" || return
	(cd "$TREE" && cp -r --parents tools/lab selftests/{lib,packaging/root} "$ROOT$KIT") &&
		(cd "$UNLOOP_BUILD" && cp --parents tools/lab/traffic "$ROOT$KIT/build") &&
		cp "$(command -v bpftool)" "$ROOT$KIT/build"
}

# install_debs PACKAGE...
install_debs() {
	local files=("${@/#/$DEBS/}") file

	for file in "${files[@]}"; do
		cp "$file"_*.deb "$ROOT/root/${file##*/}.deb" || return
	done
	files=("${@/#//root/}")
	quietly root_install "$ROOT" "${files[@]/%/.deb}"
}

packages_build_and_pass_lintian() {
	rm -rf "$DEBS"
	quietly make -C "$TREE" O="$UNLOOP_BUILD" deb || return
	expect_status 0 lintian --fail-on error "$DEBS"/*.changes
	note "$OUTPUT"
}

package_protects_a_lab() {
	fresh_root router && install_debs unloop || return
	expect_status 127 in_root "$ROOT" cc --version
	nested in_root --net "$ROOT" "$KIT/selftests/packaging/root/protect"
}

clone_and_make_install_protect_a_lab() {
	fresh_root builder && quietly git clone "$TREE" "$ROOT/root/unloop" &&
		quietly in_root "$ROOT" make -C /root/unloop -j"$(nproc)" install || return
	rm -r "$ROOT/root/unloop"
	nested in_root --net "$ROOT" "$KIT/selftests/packaging/root/protect"
}

# The next version is this one under a higher number.
make_upgrade() {
	dpkg-deb --raw-extract "$ROOT/root/unloop.deb" "$SCRATCH/next" &&
		sed -i '/^Version:/ s/$/+next/' "$SCRATCH/next/DEBIAN/control" &&
		dpkg-deb -Znone --build "$SCRATCH/next" "$ROOT/root/unloop-next.deb"
}

dkms_builds_for_both_kernels() {
	fresh_root dkms && install_debs unloop unloop-dkms && quietly make_upgrade || return
	expect_status 0 in_root "$ROOT" dkms status
	expect_match "$OUTPUT" 'unloop/[^,]*, 6\.1\.[^:]*: installed'
	expect_match "$OUTPUT" 'unloop/[^,]*, 6\.12\.[^:]*: installed'
}

service_lives_under_systemd() {
	nested "$TREE/tools/vm/run" --kernel "$1" --root "$SCRATCH/dkms" --systemd --no-module \
		--timeout 900 env -u UNLOOP_BUILD -u CASES "$KIT/selftests/packaging/root/service"
}

purging_leaves_no_file() {
	quietly in_root "$SCRATCH/dkms" dpkg --purge unloop unloop-dkms
	expect_eq "$(cd "$SCRATCH/dkms" && find etc usr var/lib/dkms -name 'unloop*')" ''
}

[[ ${LONG-} == 1 ]] || skip_all "runs with LONG=1"
require_root
require_programs debootstrap dh dh_dkms lintian git qemu-system-x86_64
use_scratch
ktap_run packages_build_and_pass_lintian package_protects_a_lab clone_and_make_install_protect_a_lab \
	dkms_builds_for_both_kernels "service_lives_under_systemd 6."{1,12} purging_leaves_no_file
