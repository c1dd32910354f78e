# shellcheck shell=sh disable=SC3043
# The helper functions of a tree that brings no library of its own.

# rtl_lconcat \$LIST ITEM [SEPARATOR] appends to the variable; rtl_lconcat LIST ITEM [SEPARATOR] prints the result.
rtl_lconcat() {
	case $1 in
	\$[A-Za-z_]*) eval "${1#?}=\${${1#?}:+\${${1#?}}\${3:- }}\$2" ;;
	*) printf '%s\n' "${1:+$1${3:- }}$2" ;;
	esac
}

# rtl_lmatch LIST ITEMS [SEPARATOR] succeeds if the list, or the variable \$LIST, holds one of the items.
rtl_lmatch() {
	local __cm_list="$1" __cm_have __cm_want IFS="${3:- 	
}"
	case $__cm_list in \$[A-Za-z_]*) eval "__cm_list=\${${1#?}-}" ;; esac
	for __cm_have in $__cm_list; do
		for __cm_want in $2; do
			[ "$__cm_have" != "$__cm_want" ] || return 0
		done
	done
	return 1
}

# Each directory is made writable before find enters it. Links are not followed.
__cm_remove_read_only() {
	find "$@" -type d ! -perm -700 -exec chmod u+rwx {} \; 2>/dev/null
	rm -fr -- "$@"
}

rtl_fileop() {
	local operation="$1"
	shift
	rtl_log_msg fileop 'rtl_fileop %s %s' "$operation" "$*"
	case $operation in
	cd) cd -- "$1" || return ;;
	chgrp | chmod | chown) "$operation" -- "$@" ;;
	cp) cp -pPR -- "$@" ;;
	cp_follow) cp -pLR -- "$@" ;;
	install) install "$@" ;;
	ln_symbolic) ln -fns -- "$@" ;;
	mkdir) mkdir -p -- "$@" ;;
	mkfifo) mkfifo -- "$@" ;;
	mv) mv -f -- "$@" ;;
	rm) rm -fr -- "$@" 2>/dev/null || __cm_remove_read_only "$@" ;;
	source) __cm_dot "$1" ;;
	source_opt) [ ! -e "$1" ] || __cm_dot "$1" ;;
	test) [ -e "$1" ] ;;
	touch) touch -- "$@" ;;
	*) rtl_log_msg fatalexit 'rtl_fileop: unknown operation %s' "$operation" ;;
	esac
}
