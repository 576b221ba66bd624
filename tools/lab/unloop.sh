# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# unloopd on the lab's routers. The programs come from the directory UNLOOP_BIN,
# or else from the build directory, or else from PATH. A router may have its own.

lab_program() {
	if [[ ${UNLOOP_BIN-} ]]; then
		echo "$UNLOOP_BIN/$1"
	elif [[ -x $UNLOOP_BUILD/$1 ]]; then
		echo "$UNLOOP_BUILD/$1"
	else
		command -v "$1" || lab_error "$1 is neither built nor installed; run make"
	fi
}

# _lab_program ROUTER NAME: that router's own, or else the one in $program.
_lab_program() {
	REPLY=$program
	[[ ! -e $LAB_DIR/r$1/bin ]] || REPLY=$LAB_DIR/r$1/bin/$2
}

_lab_programs() {
	rm -f "$LAB_DIR/r$1/bin"
	[[ ! $directory ]] || ln -s "$directory" "$LAB_DIR/r$1/bin"
}

# lab_programs DIRECTORY|default [ROUTER]...: a daemon that is running stays as it is.
lab_programs() {
	local directory=

	if [[ ${1-} != default ]]; then
		[[ -x ${1-}/unloopd && -x $1/unloop ]] || lab_error "no unloop and unloopd in '${1-}'" || return
		directory=$(readlink -f "$1")
	fi
	_lab_each _lab_programs "${@:2}"
}

# Emulation cannot answer a probe in 30 ms.
_lab_base_settings() {
	((LAB_SLOW == 1)) || echo "probe-interval $((20 * LAB_SLOW))ms"
	printf '%s' "${LAB_OPT[set]-}"
}

# The lab's veths stand for NICs. The first release has no such setting, and needs none.
_lab_ask_for_xdp() {
	! grep -qF software-xdp "$1" || echo "software-xdp ${LAB_SOFTWARE_XDP:-on}"
}

_lab_start() {
	local dir=$LAB_DIR/r$1 source=(--frr "$LAB_DIR/r$1") arguments=()

	_lab_pid "r$1" unloopd && return
	[[ ${LAB_OPT[suite]} == bird ]] && source=(--bird "$dir/bird.ctl")
	[[ ${given[*]} ]] && printf '%s\n' "${given[@]}" >"$dir/unloop.args"
	_lab_program "$1" unloopd
	_lab_ask_for_xdp "$REPLY" >"$dir/xdp-settings"
	_lab_write_config "$1"
	# The router's /sys has no BPF file system.
	[[ -d $dir/unloop/bpf ]] || mount -n -t bpf -o X-mount.mkdir bpf "$dir/unloop/bpf" || return
	[[ -e $dir/unloop.args ]] && mapfile -t arguments <"$dir/unloop.args"
	_lab_spawn "r$1" unloopd "$REPLY" "${source[@]}" --run-dir "$dir/unloop" \
		--config "$dir/unloop.conf" "${arguments[@]}"
}

# The last setting of each key stands; "interface" has a key for each name.
_lab_write_config() {
	local dir=$LAB_DIR/r$1

	{
		[[ ! -e $dir/xdp-settings ]] || cat "$dir/xdp-settings"
		_lab_base_settings
		[[ ! -e $dir/settings ]] || cat "$dir/settings"
	} | tac | awk '!seen[$1 == "interface" ? $1 $2 : $1]++' >"$dir/unloop.conf"
}

# lab_start [ROUTER]... [-- ARGUMENT...]: a router keeps its arguments for later starts.
lab_start() {
	local routers=() given program

	while (($#)) && [[ $1 != -- ]]; do
		routers+=("$1")
		shift
	done
	given=("${@:2}")
	program=$(lab_program unloopd) && _lab_each _lab_start "${routers[@]}"
}

# Stops unloopd in good order, which detaches it.
lab_stop() {
	local pid pids=()

	_lab_each _lab_begin_stop "$@" || return
	for pid in "${pids[@]}"; do
		wait_for 10 _lab_gone "$pid" || lab_error "unloopd, process $pid, ignores SIGTERM" || return
	done
}

_lab_begin_stop() {
	_lab_pid "r$1" unloopd || return 0
	pids+=("$REPLY")
	kill -s TERM "$REPLY" && kill -s CONT "$REPLY" 2>/dev/null
	return 0
}

_lab_kill() {
	_lab_end KILL "r$1" unloopd
}

# Kills unloopd, which leaves its data plane running.
lab_kill() {
	_lab_each _lab_kill "$@"
}

_lab_set() {
	echo "$setting" >>"$LAB_DIR/r$1/settings"
	_lab_write_config "$1"
	_lab_signal HUP "r$1" unloopd
}

# lab_set "KEY VALUE" [ROUTER]...: changes the configuration, and reloads a running daemon.
lab_set() {
	local setting=$1

	_lab_each _lab_set "${@:2}"
}

# lab_unloop ROUTER SUBCOMMAND...
lab_unloop() {
	local program r

	program=$(lab_program unloop) && _lab_router "$1" && r=$REPLY || return
	_lab_program "$r" unloop
	_lab_in "r$r" "$REPLY" "${@:2}" --run-dir "$LAB_DIR/r$r/unloop"
}

# The routers on which unloopd runs.
lab_running() {
	local r

	for r in "${!LAB_ROUTERS[@]}"; do
		_lab_pid "r$r" unloopd && echo "${LAB_ROUTERS[r]}"
	done
	return 0
}

# lab_ask "SUBCOMMAND" [ROUTER]...: one JSON object a router, with its name as "router".
lab_ask() {
	local words name routers=("${@:2}") program answer r

	read -ra words <<<"$1"
	program=$(lab_program unloop) || return
	((${#routers[@]})) || mapfile -t routers < <(lab_running)
	for name in "${routers[@]}"; do
		_lab_router "$name" && r=$REPLY || return
		_lab_program "$r" unloop
		answer=$("$REPLY" "${words[@]}" --json --run-dir "$LAB_DIR/r$r/unloop" 2>/dev/null)
		echo "[$r, ${answer:-{\}}]"
	done | jq -c '.[1] + {router: $ARGS.positional[.[0] - 1]}' --args "${LAB_ROUTERS[@]}"
}

# lab_counter NAME [ROUTER]...: the sum over those routers.
lab_counter() {
	lab_ask "show counters" "${@:2}" | jq -es --arg name "$1" \
		'map(.counters[$name] // error("\(.router) has no counter \($name)")) | add'
}

# The routers that have no working link.
_lab_islands() {
	local r port

	for r in "${!LAB_ROUTERS[@]}"; do
		for port in ${LAB_ROUTER_PORTS[r]}; do
			_lab_port_works "$port" && continue 2
		done
		echo "${LAB_ROUTERS[r]}"
	done
}

# lab_protected [full|partial|off [ROUTER]...]: otherwise prints who is not, and why.
# A router that is cut off has nothing to protect.
lab_protected() {
	lab_ask status "${@:2}" | jq -rs --arg want "${1:-full}" --arg islands "$(_lab_islands)" '
		if length == 0 then "unloopd runs nowhere\n" | halt_error(1) else .[] end
		| select(.protection != "off" or (.router | IN($islands | splits("\n")) | not))
		| select(.protection != $want or ($want == "full" and (.settled | not)))
		| "\(.router): \(tojson)\n" | halt_error(1)' 2>&1
}

# lab_protect [full|partial|off [ROUTER]...]: waits for that.
lab_protect() {
	wait_for "${LAB_OPT[patience]}" lab_protected "$@" >"$LAB_DIR/waiting" ||
		lab_error "protection is not ${1:-full}: $(tail -n 1 "$LAB_DIR/waiting")"
}

# Waits until the IGP has converged and unloop, if it runs, has followed.
lab_settle() {
	lab_converge "$@" && { [[ ! $(lab_running) ]] || lab_protect full; }
}
