# shellcheck shell=sh disable=SC2154
# Runs a Carbs or KISS recipe's scripts as hooks.

__cm_begin() {
	__cm_export_toolchain
	export CPT_ROOT="$PKG_PREFIX" KISS_ROOT="$PKG_PREFIX"
	[ -z "$__cm_cross" ] || : "${NM:=$PKG_TARGET-nm}"
	export NM="${NM:-nm}"
	[ -z "$__cm_tests" ] || export CPT_TEST=1
}

__cm_carbs_script() {
	[ -f "$__cm_recipe/$1" ] || return 0
	(
		cd "$PKG_BASE_DIR/$PKG_SUBDIR" || exit
		[ -n "$__cm_cross" ] || PKG_TARGET=$(uname -m)
		export DESTDIR="$PKG_DESTDIR"
		# KISS keeps the build directory's path out of Rust and Go programs, and Go's modules out of the home directory.
		export RUSTFLAGS="--remap-path-prefix=$PWD=.${RUSTFLAGS:+ $RUSTFLAGS}"
		export GOFLAGS="-trimpath -modcacherw${GOFLAGS:+ $GOFLAGS}" GOPATH="${GOPATH:-$PWD/go}"
		__cm_run_file "$__cm_recipe/$1" "$PKG_DESTDIR" "$PKG_VERSION" "${PKG_TARGET%%-*}"
	)
}

pkg_carbs_build() {
	__cm_empty_stage && __cm_carbs_script build
}

pkg_carbs_check() {
	[ -f "$__cm_recipe/test" ] || ex_pkg_dispatch_send msg - - 'not tested: its recipe has no file named test'
	__cm_carbs_script test
}

pkg_carbs_install_post() {
	[ ! -f "$__cm_recipe/post-install" ] || (cd "$PKG_PREFIX" && __cm_run_file "$__cm_recipe/post-install")
}
