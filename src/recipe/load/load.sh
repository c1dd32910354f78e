# shellcheck shell=sh disable=SC2034,SC2317,SC3043
# What a shell needs to read a tree. The driver appends the tree's files, and listens on descriptor 9.

# Reports an event as a marker and five fields.
__cm_tell() {
	[ -n "${__cm_quiet-}" ] || printf '\001\000%s\000%s\000%s\000%s\000%s\000' "$1" "${2-}" "${3-}" "${4-}" "${5-}" >&9
}

# $@: names and values in turn.
__cm_tell_variables() {
	printf '\001\000variable\000%s\000%s\000\000\000' "$@" >&9
}

__cm_flush() {
	__cm_tell packages "$__cm_registered"
	__cm_registered=
}

__cm_dump() {
	__cm_flush
	printf '\001\000variables\000' >&9
	set >&9
	printf '\000' >&9
	export -p >&9
	printf '\000\000\000' >&9
}

# Reports the start of a file, and the packages that the previous file registered. It takes one write, and no redirection.
__cm_registered=
__cm_enter() {
	printf '\001\000packages\000%s\000\000\000\000\001\000file\000%s\000\000\000\000' "$__cm_registered" "$1"
	__cm_registered='' RTL_FILEOP_SOURCE_FNAME=$1
}
[ -z "${__cm_quiet-}" ] || __cm_enter() { __cm_registered='' RTL_FILEOP_SOURCE_FNAME=$1; }

# In place of __cm_enter, for a file that can neither print nor hang. It is only counted, which saves the write.
__cm_passed=0
__cm_pass() { RTL_FILEOP_SOURCE_FNAME=$1 __cm_passed=$((__cm_passed + 1)); }

# Evaluates a file's text in a function, so that the file may `return`.
__cm_eval() { eval "$1"; }

# Checks the code in the file $1, or on standard input. Other shells exit at a syntax error, but bash
# only skips the rest of the file. A message separates this complaint from bash's own, whose line is wrong.
__cm_check_syntax() {
	__cm_tell checking
	/bin/sh -n "$@" >&2
}

# $1: the file's name, $2: its text.
__cm_source() {
	__cm_enter "$1"
	__cm_eval "$2"
	# shellcheck disable=SC2181
	[ $? = 0 ] || [ -z "${BASH_VERSION-}" ] || printf '%s\n' "$2" | __cm_check_syntax || exit 2
	set +e -fu
	__cm_pin
}

__cm_source_group() {
	unset GROUP_TARGET GROUP_TARGET_APPEND GROUP_AUTO
	__cm_source "$@"
	__cm_tell group_file "$1" "${GROUP_TARGET-}" "${GROUP_TARGET_APPEND-}" "${GROUP_AUTO-}"
}

# Whether a file's first line shows a byte-order mark or CRLF. It starts no process.
__cm_is_not_plain() {
	local __cm_line=''
	[ -f "$1" ] && [ -r "$1" ] || return 1
	IFS='' read -r __cm_line <"$1" || :
	case $__cm_line in [![:print:][:space:]]* | *[[:cntrl:]]) return 0 ;; esac
	return 1
}

__cm_plain_text() {
	case $(od -An -tx1 -N2 <"$1") in
	*'ff fe' | *'fe ff') iconv -f UTF-16 -t UTF-8 ;;
	*' 00') iconv -f UTF-16LE -t UTF-8 ;;
	*'00 '*) iconv -f UTF-16BE -t UTF-8 ;;
	*'ef bb') tail -c +4 ;;
	*) cat ;;
	esac <"$1" | sed "s/$(printf '\r')\$//"
}

# Sources a file for a recipe, and reports it to the driver, since it may hold hooks.
__cm_dot() {
	local __cm_file="$1" __cm_result
	__cm_tell sourced "$1"
	if __cm_is_not_plain "$1"; then
		eval "$(__cm_plain_text "$1")"
		return
	fi
	# shellcheck disable=SC1090
	. "$1"
	__cm_result=$?
	if [ $__cm_result != 0 ] && [ -n "${BASH_VERSION-}" ] && [ -f "$__cm_file" ]; then
		__cm_check_syntax "$__cm_file" || exit 2
	fi
	return $__cm_result
}
alias .=__cm_dot

# Sets a variable that nobody has set yet.
__cm_default() {
	if eval "[ -z \"\${$1+set}\" ]"; then
		eval "$1=\$2"
		__cm_tell built_in "$1" "$2"
	fi
}

# Works out the target. It runs again after the user's files, which may change ARCH.
__cm_target() {
	[ "${DEFAULT_TARGET-}" = "${__cm_guess-}" ] || return 0
	case $ARCH in
	nt32) __cm_guess=i686-nt32-midipix ;;
	nt64) __cm_guess=x86_64-nt64-midipix ;;
	host) __cm_guess=${__cm_host-} ;;
	*) __cm_guess=$ARCH ;;
	esac
	DEFAULT_TARGET=$__cm_guess
}

__cm_anchor_paths() {
	for __cm_name in PREFIX_ROOT PREFIX BUILD_WORKDIR BUILD_DLCACHEDIR; do
		eval "case \${$__cm_name:-/} in /*) ;; *) $__cm_name=\$PWD/\$$__cm_name ;; esac"
	done
}

__cm_default_paths() {
	: "${PREFIX_ROOT:=${HOME:?set HOME or PREFIX_ROOT}/midipix}"
	: "${PREFIX:=$PREFIX_ROOT/$ARCH/$BUILD_KIND}"
	[ "$ARCH" != host ] || : "${PREFIX_NATIVE:=$PREFIX}"
	: "${PREFIX_NATIVE:=$PREFIX/native}" "${PREFIX_CROSS:=$PREFIX/$DEFAULT_TARGET}"
	: "${PREFIX_LOCAL:=$PREFIX/localcross}" "${PREFIX_MINGW32:=$PREFIX/x86_64-w64-mingw32}"
	: "${PREFIX_MINIPIX:=$PREFIX/minipix}" "${PREFIX_RPM:=$PREFIX/rpm}"
	: "${BUILD_DLCACHEDIR:=$PREFIX_ROOT/dlcache}" "${BUILD_WORKDIR:=$PREFIX/tmp}"
}

# Puts a name in upper case into __cm_text. Starting `tr` would take longer than reading a hundred recipes.
__cm_upper() {
	local rest="$1" letter after pairs=aAbBcCdDeEfFgGhHiIjJkKlLmMnNoOpPqQrRsStTuUvVwWxXyYzZ
	__cm_text=
	while [ -n "$rest" ]; do
		letter=${rest%"${rest#?}"} rest=${rest#?}
		case $letter in [a-z]) after=${pairs#*"$letter"} && letter=${after%"${after#?}"} ;; esac
		__cm_text=$__cm_text$letter
	done
}

# Defines crossmill's helper functions. It runs after the tree's own library, since they replace parts of it.
__cm_take_over() {
	ex_pkg_register() {
		__cm_registered="$__cm_registered$1	${2-}	${3-}
"
		case ${#__cm_registered} in ????*) __cm_flush ;; esac
	}
	ex_pkg_register_group() { __cm_tell group "$1" "${2-}" "${3-}" "${4-}"; }

	ex_pkg_copy_group_vars() {
		local from to name
		__cm_upper "$1" && from=$__cm_text
		__cm_upper "$2" && to=$__cm_text
		for name in ${3:-${DEFAULT_BUILD_VARS:-${__cm_names-}}}; do
			eval "[ -z \"\${${from}_$name-}\" ] || ${to}_$name=\$${from}_$name"
		done
	}

	# $1: a tag, $2: a format that may start with its argument count.
	rtl_log_msg() {
		local tag="$1" format="${2-}"
		shift $(($# > 1 ? 2 : 1))
		case $tag in fileop* | install) [ -n "${__cm_log_files-}" ] || return 0 ;; esac
		# shellcheck disable=SC2059
		printf "${format#[0-9];}\n" "$@" >&2
		[ "$tag" != fatalexit ] || exit 1
	}
	rtl_log_msgV() { rtl_log_msg "$@"; }
}
