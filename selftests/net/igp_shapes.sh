#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Each IGP, in both families, on one network with every kind of link.
#
#          parallel     unnumbered
#       A ========== B ------------ C ---- D
#       |                            \    / |      C, D and E are a triangle of
#       |                             \  /  |      broadcast links, where FRR finds
#       |                              E    |      no alternate (its report 18887)
#       |                              |    |
#       '------------ LAN L -----------+--- F
#
# timeout: 600

# shellcheck source=selftests/lib/igp.sh
. "$(dirname "$0")/../lib/igp.sh"

shapes() {
	cat <<-END
		A B 10
		A B $second_cost
		B C 10 unnumbered
		C D 10 link=broadcast
		D E 10 link=broadcast
		C E 10 link=broadcast
		D F 15
		@lan L A:12 E:12 F:12
	END
}

# isisd deals out the costs of parallel links in the order that their adjacencies came up.
use_shapes() {
	local second_cost=20

	[[ $1 == isis ]] && second_cost=10
	igp_lab shapes --igp "$1" --family dual --dead 3
}

one_view() {
	use_shapes "$1" || return
	expect_agreement
	expect_json "$(lab_ask status | jq -s .)" '
		(map(.areas | map(.base)) | unique | length) == 1
		and all(.areas | length == 2 and all(.routers == 6 and .links == 10))'
	expect delivered
	expect_traffic '.tagged == 0'
}

cut_and_restore() {
	use_shapes "$1" && expect_ride "${*:2}"
}

# The commands that the manual gives.
saved_dumps() {
	local dump

	use_shapes "$1" || return
	case $1 in
	ospf)
		lab_vtysh A -c 'show ip ospf database router json' \
			-c 'show ip ospf database network json' >"$SCRATCH/$1.4"
		lab_vtysh A -c 'show ipv6 ospf6 database detail json' >"$SCRATCH/$1.6"
		;;
	isis) lab_vtysh A -c 'show isis hostname' -c 'show isis database detail' >"$SCRATCH/$1.4" ;;
	bird) lab_birdc A show ospf state all ospf4 >"$SCRATCH/$1.4" ;;
	esac
	for dump in "$SCRATCH/$1".*; do
		expect_json "$(unloop check "$dump" --failures 2 --json)" \
			'.routers == 6 and .links == 10 and .loops == 0 and .undelivered == 0'
	done
}

stub_commands() {
	if [[ $1 == isis ]]; then
		configure C isisd "router isis lab" "${2-}set-overload-bit"
	else
		configure C ospfd "router ospf" "${2-}max-metric router-lsa administrative"
		configure C ospf6d "router ospf6" "${2-}stub-router administrative"
	fi
}

stub_router() {
	local kind

	use_shapes "$1" || return
	expect takes_path B D "B C D"
	stub_commands "$1"
	for kind in host4 host6; do
		expect_soon 20 takes_path B D "B A E D" --kind "$kind"
	done
	expect_agreement
	expect delivered
	stub_commands "$1" "no "
	expect_soon 20 takes_path B D "B C D" --kind host6
	expect lab_settle
}

# F's routes go with its IGP, so its own traffic is not counted.
igp_restart() {
	[[ $1 == ospf ]] || need_long || return
	use_shapes "$1" || return
	lab_traffic_start --rate 25 --pair B D --pair D B --pair A C --pair C A
	expect lab_igp_stop F
	expect_soon 10 grep -q 'cannot read the IGP' "$(lab_dir F)/unloopd.log"
	expect lab_igp_start F
	expect lab_settle
	traffic_stop
	expect_no_loop
	expect_no_loss
	expect_agreement
	expect delivered
}

each_kind_of_link() {
	local link

	use_shapes "$1" || return
	expect_agreement
	freeze_igp
	# Several flows for each pair, so that some hash to each of two equal links.
	for link in "C D" "A B" "E L" "B C"; do
		expect_repair "$link" --streams 8 || return
	done
}

long() {
	need_long && "$@"
}

require_lab vtysh bird
use_scratch
cases=()
for igp in ospf isis bird; do
	cases+=("one_view $igp" "saved_dumps $igp" "cut_and_restore $igp B C"
		"long cut_and_restore $igp C D" "long cut_and_restore $igp E L")
	[[ $igp == bird ]] || cases+=("stub_router $igp")
	cases+=("igp_restart $igp" "$([[ $igp == ospf ]] || echo 'long ')each_kind_of_link $igp")
done
ktap_run "${cases[@]}"
