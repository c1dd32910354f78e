# shellcheck shell=sh disable=SC2154,SC3043
# The functions through which hooks reach the driver. The driver adds __cm_send, the pkg_<step> calls and the package.

# Sends a message, and runs the shell code that comes back.
__cm_call() {
	__cm_reply=$({ set +x; } 2>/dev/null && __cm_send "$@" </dev/null) || exit 125
	eval "$__cm_reply"
}

__cm_serve() {
	__cm_status=0
	trap '__cm_call exiting' EXIT
	while :; do
		__cm_call ready "$__cm_status"
	done
}

# A hook's own options end with the hook.
__cm_after_hook() {
	{ __cm_status=$? && set +ex -fu; } 2>/dev/null
	set >|"$__cm_variables"
}

# Tells the driver which of these functions exist.
__cm_defined() {
	for __cm_name; do
		shift
		[ "$(command -v "$__cm_name")" != "$__cm_name" ] || set -- "$@" "$__cm_name"
	done
	__cm_call defined "$@"
}

__cm_begin() { :; }

# A make that a hook runs with -j takes its jobs from the common budget.
make() {
	local __cm_word __cm_last='' __cm_parallel=''
	for __cm_word; do
		shift
		case $__cm_last/$__cm_word in
		-j/1 | */-j1) __cm_parallel= ;;
		-j/[0-9]* | */-j | */-j[0-9]*) __cm_parallel=1 ;;
		*) set -- "$@" "$__cm_word" ;;
		esac
		__cm_last=$__cm_word
	done
	if [ -n "$__cm_parallel" ]; then
		MAKEFLAGS="${MAKEFLAGS:+$MAKEFLAGS }$__cm_makeflags" command make "$@"
	else
		command make "$@"
	fi
}

# with_toolchain COMMAND [ARGUMENT...] runs the command with the package's tools and flags.
with_toolchain() {
	__cm_call toolchain || return
	# shellcheck disable=SC1090
	(command . "$__cm_toolchain_helper")
}

# ex_pkg_state_set PACKAGE STATE [STATE TO CLEAR...]
ex_pkg_state_set() {
	local start="$BUILD_WORKDIR/.$1." state
	if [ -n "$__cm_isolated" ]; then
		# The work directory is read-only here.
		__cm_call state "$@"
		return
	fi
	true >"$start$2" || return
	shift 2
	for state; do
		[ -z "$state" ] || rm -f -- "$start${state#-}" || return
	done
}

# ex_pkg_state_test PACKAGE STATE[,...] [RESTART] succeeds if one of the states needs no work.
ex_pkg_state_test() {
	local state IFS=,
	for state in $2; do
		case ,${3-}, in
		,ALL, | *",$state,"*) ;;
		,, | ,LAST,) [ ! -e "$BUILD_WORKDIR/.$1.$state" ] || return 0 ;;
		*) return 0 ;;
		esac
	done
	return 1
}

# Later revisions pass the name of a variable for the error message first.
rtl_install_v2() {
	case $1 in \$*) shift ;; esac
	__cm_call install_v2 "$@"
}

rtl_install() { __cm_call install "$@"; }
rtl_fetch_urls_git() { __cm_call git "$@"; }
rtl_fetch_dlcache_subdir() { __cm_call cache_folder; }
pkg_fetch_download_dlcache_subdir() { __cm_call cache_folder; }
ex_pkg_dispatch_send() { __cm_call message "$@"; }
