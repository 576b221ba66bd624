# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The lab's processes. Each has a process group of its own, and NAME.pid and
# NAME.log in the directory of its namespace. A process id is believed only while
# that process is still inside the namespace.

# Sets REPLY to one of the lab's own programs.
_lab_tool() {
	REPLY=$UNLOOP_BUILD/tools/lab/$1
	[[ -x $REPLY ]] || lab_error "the $1 tool is not built; run make lab"
}

# _lab_spawn PLACE NAME COMMAND...: PLACE is rN, hN or wires.
_lab_spawn() {
	local place=$1 file=$LAB_DIR/$1/$2

	shift 2
	[[ -d ${file%/*} ]] || mkdir "${file%/*}" || return
	(
		set -m
		ip netns exec "$LAB-$place" "$@" </dev/null &>>"$file.log" &
		echo $! >"$file.pid"
		set +m
		# Until it is inside, nothing could find it to end it.
		until [[ /proc/$!/ns/net -ef /run/netns/$LAB-$place || ! -e /proc/$!/ns/net ]]; do
			sleep 0.002
		done
	)
}

# _lab_pid PLACE NAME: fails unless it is running.
_lab_pid() {
	[[ -s $LAB_DIR/$1/$2.pid ]] && read -r REPLY <"$LAB_DIR/$1/$2.pid" &&
		[[ /proc/$REPLY/ns/net -ef /run/netns/$LAB-$1 ]]
}

# _lab_signal SIGNAL PLACE NAME...
_lab_signal() {
	local name

	for name in "${@:3}"; do
		_lab_pid "$2" "$name" && kill -s "$1" "$REPLY"
	done
	return 0
}

# A process leaves its namespace before its last thread lets go of its locks.
_lab_gone() {
	local tasks=("/proc/$1/task"/*) stat

	read -r stat 2>/dev/null <"/proc/$1/stat" || return 0
	[[ ${stat##*) } == Z* && ${#tasks[@]} == 1 ]]
}

# _lab_end SIGNAL PLACE NAME: returns once it has gone.
_lab_end() {
	local pid

	_lab_pid "$2" "$3" || return 0
	pid=$REPLY
	kill -s "$1" "$pid" 2>/dev/null && kill -s CONT "$pid" 2>/dev/null
	wait_for 10 _lab_gone "$pid" || lab_error "$3 in $2 ignores its signal"
}

# lab_spawn ROUTER NAME COMMAND...: runs in the background until the lab goes down.
lab_spawn() {
	_lab_router "$1" && _lab_spawn "r$REPLY" "${@:2}"
}

lab_spawn_host() {
	_lab_router "$1" && _lab_spawn "h$REPLY" "${@:2}"
}

# lab_pid ROUTER NAME, where NAME is unloopd, zebra, ospfd, bird and so on.
lab_pid() {
	_lab_router "$1" && _lab_pid "r$REPLY" "$2" && echo "$REPLY"
}

# lab_signal SIGNAL NAME [ROUTER]...
lab_signal() {
	local signal=$1 process=$2

	_lab_each _lab_signal_one "${@:3}"
}

_lab_signal_one() {
	_lab_signal "$signal" "r$1" "$process"
}

# lab_log ROUTER [NAME]
lab_log() {
	_lab_router "$1" && cat "$LAB_DIR/r$REPLY/${2:-unloopd}.log"
}
