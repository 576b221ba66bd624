# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034
#
# Bringing a lab up and taking it down. A lab is its name, LAB: that names its
# directory and begins the name of each of its namespaces.

declare -gA LAB_OPT LAB_NUMBER LAB_LINK_BY_NAME LAB_LINK_ATTR

_lab_choose() {
	[[ $2 =~ ^($3)$ ]] || lab_error "--$1 takes ${4:-${3//|/, }}, not '$2'" || return
	LAB_OPT[$1]=$2
}

_lab_option() {
	case $1 in
	igp) _lab_choose "$@" 'ospf|isis|fabric|bird|none' ;;
	family) _lab_choose "$@" '4|6|dual' ;;
	link) _lab_choose "$@" 'p2p|broadcast' ;;
	timers) _lab_choose "$@" 'fast|hello|default' ;;
	carrier) _lab_choose "$@" 'urgent|delayed' ;;
	externals | mtu | edge-mtu | dead | delay | jitter) _lab_choose "$@" '0|[1-9][0-9]{0,5}' "a number below a million" ;;
	name) _lab_choose "$@" '[A-Za-z0-9_.]+' "letters and digits" ;;
	rate) LAB_OPT[rate]=$2 ;;
	daemon) LAB_OPT[daemons]+=" $2" ;;
	set) LAB_OPT[set]+=$2$'\n' ;;
	*) lab_error "no option --$1" ;;
	esac
}

_lab_parse_options() {
	LAB_OPT=([igp]=ospf [family]=4 [link]=p2p [timers]=fast [carrier]=urgent [externals]=0
		[mtu]=1500 [edge-mtu]=1500 [area]=0 [exact]=1)
	while (($#)); do
		case $1 in
		--bfd | --graceful | --unnumbered | --drop-options | --tunnel | --queue | --offloads | --unloop | --no-wait)
			LAB_OPT[${1#--}]=yes
			;;
		--config)
			(($# > 3)) || lab_error "--config takes a router or 'all', a daemon and text" || return
			LAB_OPT["config $2 $3"]+=$4$'\n' LAB_OPT[exact]=0
			shift 3
			;;
		--*)
			_lab_option "${1#--}" "${2-}" || return
			shift
			;;
		*) LAB_OPT[file]=$1 ;;
		esac
		shift
	done
	[[ ${LAB_OPT[file]-} ]] || lab_error "name a topology file, or - for standard input"
}

_lab_derive_options() {
	LAB_OPT[families]=${LAB_OPT[family]/dual/4 6}
	[[ ${LAB_OPT[igp]} == bird ]] && LAB_OPT[suite]=bird || LAB_OPT[suite]=frr
	[[ ${LAB_OPT[timers]} == fast ]] && ((LAB_SLOW == 1)) && : "${LAB_OPT[dead]:=1}"
	: "${LAB_OPT[dead]:=$((LAB_SLOW > 4 ? LAB_SLOW : 4))}"
	[[ ${LAB_OPT[timers]} == default ]] && LAB_OPT[patience]=120 || LAB_OPT[patience]=$((30 + LAB_OPT[dead]))
	chrt --fifo 1 true 2>/dev/null && LAB_OPT[realtime]=yes
	return 0
}

# Prints the programs that this lab needs and the machine lacks.
_lab_missing() {
	local program programs=(ip nsenter ethtool sysctl awk jq)

	case ${LAB_OPT[igp]} in
	bird) programs+=(bird birdc) ;;
	ospf | isis | fabric) programs+=("$FRR_DAEMONS/zebra" socat) ;;
	esac
	for program in "${programs[@]}"; do
		command -v "$program" >/dev/null || echo "$program"
	done
}

# What topology.awk cannot read goes through `unloop convert`.
_lab_records() {
	local file=$LAB_DIR/topology program

	cat -- "$1" >"$file" || return
	awk -f "$LAB_SOURCE/topology.awk" "$file" 2>"$file.error" >"$file.records" && return
	if grep -qE '^@lan|(area|link|mtu|rate|carrier|delay|jitter)=' "$file" || ! program=$(lab_program unloop); then
		lab_error "$(sed "s|^$file|$1|" "$file.error")"
		return
	fi
	[[ $1 == - ]] && set -- "$file"
	"$program" convert --json "$1" >"$file.json" &&
		jq -rf "$LAB_SOURCE/topology.jq" "$file.json" >"$file.native" &&
		awk -f "$LAB_SOURCE/topology.awk" "$file.native" >"$file.records"
}

_lab_read_topology() {
	local record a b c d r=0 port=0

	LAB_ROUTERS=() LAB_ROUTER_PORTS=() LAB_LINK_PORTS=() LAB_NUMBER=() LAB_LINK_BY_NAME=()
	LAB_LINK_ATTR=() LAB_PORT_ROUTER=() LAB_PORT_LINK=() LAB_PORT_SEAT=() LAB_PORT_COST=()
	_lab_records "$1" || return
	while read -r record a b c d; do
		case $record in
		router) LAB_ROUTERS[++r]=$a LAB_NUMBER[$a]=$r ;;
		name) LAB_LINK_BY_NAME["$b $c"]=$a ;;
		attr)
			LAB_LINK_ATTR[$a.$b]=$c
			[[ $b == area && $c != 0 ]] && LAB_OPT[exact]=0
			[[ $b == lan ]] && LAB_OPT[lans]=1
			;;
		port)
			LAB_PORT_LINK[++port]=$a LAB_PORT_ROUTER[port]=$b LAB_PORT_SEAT[port]=$c
			LAB_PORT_COST[port]=$d LAB_LINK_PORTS[a]+=" $port" LAB_ROUTER_PORTS[b]+=" $port"
			;;
		esac
	done <"$LAB_DIR/topology.records"
	LAB_OPT[patience]=$((LAB_OPT[patience] + r))
}

_lab_save() {
	declare -p LAB_OPT LAB_NUMBER LAB_ROUTERS LAB_ROUTER_PORTS "${!LAB_LINK_@}" "${!LAB_PORT_@}" |
		sed 's/^declare /declare -g /' >"$LAB_DIR/state"
}

# lab_use NAME: turns to a lab that is already up.
lab_use() {
	[[ -e $LAB_ROOT/$1/state ]] || lab_error "no lab '$1' is up" || return
	LAB=$1 LAB_DIR=$LAB_ROOT/$1
	# shellcheck source=/dev/null
	. "$LAB_DIR/state"
}

lab_list() {
	local dir

	for dir in "$LAB_ROOT"/*/; do
		[[ -d $dir ]] && basename "$dir"
	done
	return 0
}

_lab_build() {
	local routers

	_lab_read_topology "${LAB_OPT[file]}" && _lab_save || return
	routers=("${!LAB_ROUTERS[@]}")
	(cd "$LAB_DIR" && mkdir faults wires "${routers[@]/#/r}") && _lab_write_sites &&
		_lab_make_network || return
	[[ ${LAB_OPT[igp]} == none ]] && return
	lab_igp_start || return
	[[ ! ${LAB_OPT[unloop]-} ]] || lab_start || return
	[[ ${LAB_OPT[no-wait]-} ]] && return
	lab_converge && { [[ ! ${LAB_OPT[unloop]-} ]] || lab_protect full; }
}

# lab_up [OPTION]... FILE: the caller sees to lab_down, also after a failure.
lab_up() {
	local missing name

	_lab_parse_options "$@" && _lab_derive_options || return
	((EUID == 0)) || lab_error "namespaces need root" || return
	missing=$(_lab_missing)
	[[ ! $missing ]] || lab_error "not installed: ${missing//$'\n'/ }; tools/deps installs them" || return
	name=${LAB_OPT[name]:-ul$BASHPID.$RANDOM}
	mkdir -p "$LAB_ROOT" || return
	mkdir -m 755 "$LAB_ROOT/$name" 2>/dev/null ||
		lab_error "the lab '$name' is already up; take it down or choose another --name" || return
	LAB=$name LAB_DIR=$LAB_ROOT/$name
	_lab_build
}

# Kills whatever runs in these namespaces, and succeeds if nothing did.
_lab_empty() {
	local pids

	mapfile -t pids < <(printf 'netns pids %s\n' "$@" | ip -force -batch -)
	((${#pids[@]})) || return 0
	kill -KILL "${pids[@]}" 2>/dev/null
	return 1
}

# With LAB_LOGS set, the logs and configurations are first copied to that directory.
lab_down() {
	local spaces

	[[ ${LAB_DIR-} && -d $LAB_DIR ]] || return 0
	spaces=(/run/netns/"$LAB"-*)
	if [[ -e ${spaces[0]} ]]; then
		wait_for 10 _lab_empty "${spaces[@]##*/}"
		printf 'netns delete %s\n' "${spaces[@]##*/}" | ip -force -batch -
	fi
	if [[ ${LAB_LOGS-} ]] && mkdir -p "$LAB_LOGS"; then
		(cd "$LAB_ROOT" && find "$LAB" -xdev -type f -print0 | tar -c --null -T -) | tar -x -C "$LAB_LOGS"
	fi
	awk -v dir="$LAB_DIR/" 'index($2, dir) == 1 { print $2 }' /proc/self/mounts | xargs -r umount -l
	rm -rf "$LAB_DIR"
	LAB_DIR=
}

# Takes the lab down when this shell ends, however it ends.
lab_down_on_exit() {
	trap 'trap "" HUP INT TERM PIPE; lab_down' EXIT
	trap 'exit 129' HUP
	trap 'exit 130' INT
	trap 'exit 141' PIPE
	trap 'exit 143' TERM
}
