# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# Completion for unloop and unloopd. Commands, options and choices are read from
# the programs' own help. Where nothing is offered, bash completes file names.

_unloop_offer() {
	mapfile -t COMPREPLY < <(compgen -W "$1" -- "${COMP_WORDS[COMP_CWORD]}")
}

_unloop_commands() {
	"$1" help 2>/dev/null | awk '/^  [a-z]/ { print $1 }'
}

# The placeholder of option $2 in the help $1: FILE, NAME, link|node and so on.
_unloop_placeholder() {
	awk -v option="$2" '$1 == option && $0 ~ "^  " option " [^ ]" { print $2 }' <<<"$1"
}

# What a placeholder stands for, where that is a few words.
_unloop_choices() {
	case $1 in
	*INTERFACE*) ls /sys/class/net ;;
	*[a-z]*) tr '|[]' ' ' <<<"$1" ;;
	esac
}

# The last name of a list, from the topology file among the words so far.
# Names that would need quoting are left out.
_unloop_routers() {
	local word previous='' head=${1%"${1##*,}"}

	for word in "${COMP_WORDS[@]:2}"; do
		[[ -f $word && $previous != --running-file && $previous != --output ]] && break
		previous=$word word=
	done
	[[ $word ]] || return 0
	mapfile -t COMPREPLY < <(compgen -P "$head" -W "$("${COMP_WORDS[0]}" convert "$word" --json \
		2>/dev/null | sed 's/"lans".*//' | grep -oP '"name":"\K[\w.+-]+(?=")')" -- "${1##*,}")
}

# _unloop_complete HELP CURRENT PREVIOUS OPERAND
_unloop_complete() {
	local placeholder

	placeholder=$(_unloop_placeholder "$1" "$3")
	if [[ $3 == --scheme ]]; then
		_unloop_offer "lols fcfr ofib pipo cycl nofp unin famtar"
	elif [[ $3 == --running ]]; then
		_unloop_routers "$2"
	elif [[ ! $placeholder && $2 == -* ]]; then
		_unloop_offer "$(awk '/^  --/ { print $1 }' <<<"$1")"
	else
		_unloop_offer "$(_unloop_choices "${placeholder:-$4}")"
	fi
}

_unloop() {
	local help operand=

	if ((COMP_CWORD == 1)) || [[ $COMP_CWORD == 2 && $3 == help ]]; then
		_unloop_offer "$(_unloop_commands "$1")"
		return
	fi
	help=$("$1" help "${COMP_WORDS[1]}" 2>/dev/null)
	((COMP_CWORD > 2)) || read -r _ _ _ operand _ <<<"$help"
	_unloop_complete "$help" "$2" "$3" "$operand"
}

_unloopd() {
	_unloop_complete "$("$1" --help 2>/dev/null)" "$2" "$3" ""
}

complete -o default -F _unloop unloop
complete -o default -F _unloopd unloopd
