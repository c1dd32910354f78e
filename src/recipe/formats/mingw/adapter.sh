# shellcheck shell=sh disable=SC2154
# Calls a mingw-cross-pkg recipe's methods as hooks. Downloads and builds share one directory, which is kept.

__cm_begin() {
	__cm_export_toolchain
	export TARGET="$PKG_TARGET" PREFIX="$PKG_PREFIX" DESTDIR="$PKG_DESTDIR" RECIPES="${__cm_recipe%/*}"
	export MAKE="$PKG_MAKE" GMAKE="$PKG_MAKE" SED=sed GSED=sed
}

__cm_has_method() {
	case " $__cm_methods " in *" $1 "*) return 0 ;; esac
	return 1
}

__cm_method() {
	__cm_has_method "$1" || return 0
	mkdir -p "$PKG_BUILD_DIR" && cd "$PKG_BUILD_DIR" || return
	if [ -n "$__cm_python" ]; then
		python3 -B -c "$__cm_python" "$__cm_recipe" "$1"
	else
		"$__cm_recipe" "$1"
	fi
}

pkg_mingw_fetch_clean() {
	[ ! -e "$PKG_BASE_DIR/.unpacked" ] || __cm_method clean_build || return
	rm -f "$PKG_BASE_DIR/.unpacked"
}

pkg_mingw_fetch_download() {
	[ "$__cm_offline" = 1 ] || __cm_method download
}

pkg_mingw_fetch_extract() {
	rm -f "$PKG_BASE_DIR/.attempted"
	: >"$PKG_BASE_DIR/.unpacked" && __cm_method unpack
}

pkg_mingw_build() {
	if [ -e "$PKG_BASE_DIR/.attempted" ]; then
		if __cm_has_method continue_build; then
			__cm_method continue_build && rm "$PKG_BASE_DIR/.attempted"
			return
		fi
		pkg_mingw_fetch_download && __cm_method unpack || return
	fi
	__cm_empty_stage && : >"$PKG_BASE_DIR/.attempted" &&
		__cm_method build && rm "$PKG_BASE_DIR/.attempted"
}

pkg_mingw_check() { ex_pkg_dispatch_send msg - - 'not tested: such a recipe has no tests'; }
