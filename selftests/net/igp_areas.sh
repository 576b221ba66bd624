#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Two areas, or two levels, each protected within itself.
#
#            .---- B ------ D
#           A      ||       |
#            '---- C ------ E
#         backbone,  area 1, or
#       or level 2   level 1        B and C have a link in each

# shellcheck source=selftests/lib/igp.sh
. "$(dirname "$0")/../lib/igp.sh"

areas() {
	cat <<-END
		A B 10
		A C 15
		B C 10
		B C 12 area=1
		B D 10 area=1
		C E 10 area=1
		D E 10 area=1
	END
}

repair_in_each_area() {
	expect_agreement
	expect_json "$(lab_unloop B status --json)" '.areas | length == 4'
	freeze_igp
	expect_repair "A B"
	expect_repair "B D"
}

ospf_areas() {
	[[ $1 == ospf ]] || need_long || return
	igp_lab areas --igp "$1" --family dual --dead 40 --externals 5 || return
	expect_soon 20 takes_path A E "A C E" --kind external4
	repair_in_each_area
	KIND=external expect_repair "B D"
}

tied() {
	areas | sed 's/^B C 12/B C 10/'
}

# B and C are as near each other in one area as in the other.
tied_areas() {
	need_long || return
	igp_lab tied --igp "$1" --family dual --dead 40 --externals 5 || return
	expect_soon 20 takes_path A E "A C E" --kind external4
	expect_soon 20 delivered --kind external4 --kind external6
	freeze_igp
	expect_repair "A B"
	expect_repair "B D"
	KIND=external expect_repair "B D"
}

# D and E see the rest of the network only as summaries and a default.
special_area() {
	need_long || return
	igp_lab areas --dead 40 --no-wait --config B ospfd "$(area_is "$1")" \
		--config C ospfd "$(area_is "$1")" --config D ospfd "$(area_is "$1")" \
		--config E ospfd "$(area_is "$1")" --externals "$2" || return
	expect_soon 40 delivered
	((!$2)) || expect_soon 40 delivered --kind external4
	expect_agreement
	freeze_igp
	expect_repair "B D"
	((!$2)) || KIND=external expect_repair "B D"
}

area_is() {
	printf '%s\n' "router ospf" " area 1 $1"
}

# isisd does not carry level 1 into level 2, so there the border routers give a
# default. Level 1 has the one that their attached bits stand for.
isis_levels() {
	local default

	printf -v default '%s\n' "router isis lab" " default-information originate ipv"{4,6}" level-2 always"
	igp_lab areas --igp isis --family dual --dead 40 --no-wait \
		--config B isisd "$default" --config C isisd "$default" || return
	expect_soon 40 delivered
	expect_soon 20 protects_default
	repair_in_each_area
}

triangle() {
	printf '%s\n' "A B 10" "B C 10" "C A 30"
}

# isisd claims to speak IPv4 all the same, which must not make an area.
isis_with_ipv6_alone() {
	igp_lab triangle --igp isis --family 6 --dead 40 || return
	expect_json "$(lab_unloop A status --json)" '[.areas[].name] == ["isis level-2 ipv6"]'
	freeze_igp
	expect_repair "A B"
}

protects_default() {
	lab_unloop D route get "$(lab_address A host6)" --json |
		jq -e '.prefix == "::/0" and .state == "protected" and (.exits | length) == 2' >/dev/null
}

stands_aside() {
	lab_unloop A status --json |
		jq -e '.protection != "full" and .prefixes.protected == 0
			and any(.areas[]; .reason // "" | test("virtual link"))' >/dev/null
}

virtual_link() {
	igp_lab areas --dead 40 || return
	configure B ospfd "router ospf" \
		"area 1 virtual-link $(lab_address C loopback4) hello-interval 1 retransmit-interval 1"
	configure C ospfd "router ospf" \
		"area 1 virtual-link $(lab_address B loopback4) hello-interval 1 retransmit-interval 1"
	expect_soon 30 stands_aside || note "$(lab_unloop A status --json)"
	expect_soon 10 delivered
}

require_lab vtysh bird
use_scratch
ktap_run "ospf_areas ospf" "ospf_areas bird" isis_levels isis_with_ipv6_alone \
	"tied_areas ospf" "tied_areas bird" "special_area stub 0" "special_area nssa 5" \
	virtual_link
