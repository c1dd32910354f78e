# shellcheck shell=sh disable=SC2154
# Runs a Carbs or KISS recipe's scripts as hooks.

__cm_begin() {
	__cm_export_toolchain
	export CPT_ROOT="$PKG_PREFIX" KISS_ROOT="$PKG_PREFIX"
	[ -z "$__cm_cross" ] || : "${NM:=$PKG_TARGET-nm}"
	export NM="${NM:-nm}"
	[ -z "$__cm_tests" ] || export CPT_TEST=1
	export CROSSMILL_INSTALLED="$__cm_installed"
}

# Puts replacements for the package manager first on PATH.
__cm_carbs_tools() {
	tools=$PKG_BASE_DIR/.tools
	mkdir -p "$tools" && printf %s "$__cm_list_script" >"$tools/cpt" && chmod +x "$tools/cpt" || return
	ln -sf cpt "$tools/cpt-list" && ln -sf cpt "$tools/kiss" || return

	# The target's programs are not on PATH, but those of cl-utils are scripts.
	for name in clbin clinst clman clsed clsv; do
		[ -z "$__cm_cross" ] || [ ! -f "$PKG_PREFIX/bin/$name" ] || ln -sf "$PKG_PREFIX/bin/$name" "$tools" || return
	done
	PATH=$tools:$PATH
}

# For a script that looks into the package manager's database: a root that has one, and links to the prefix.
__cm_carbs_database() {
	root=$PKG_BASE_DIR/.root
	rm -rf "$root" && mkdir -p "$root/var/db/cpt/installed" && ln -s cpt "$root/var/db/kiss" || return
	printf %s "$CROSSMILL_INSTALLED" | while read -r name version; do
		entry=$root/var/db/cpt/installed/$name
		mkdir "$entry" && echo "$version" >"$entry/version" && : >"$entry/manifest" || exit
	done || return

	set +f
	for folder in '' /var /var/db; do
		for entry in "$PKG_PREFIX$folder"/*; do
			[ ! -e "$entry" ] || [ -e "$root$folder/${entry##*/}" ] || ln -s "$entry" "$root$folder/" || return
		done
	done
	CPT_ROOT=$root KISS_ROOT=$root
}

__cm_carbs_script() {
	[ -f "$__cm_recipe/$1" ] || return 0
	(
		cd "$PKG_BASE_DIR/$PKG_SUBDIR" || exit
		__cm_carbs_tools || exit
		[ -z "$__cm_reads_database" ] || __cm_carbs_database || exit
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

# As with cpt, the package is installed even if the script fails. Many scripts only work on a real root.
pkg_carbs_install_post() {
	[ -f "$__cm_recipe/post-install" ] || return 0
	(
		CROSSMILL_INSTALLED="$CROSSMILL_INSTALLED$PKG_NAME $PKG_VERSION $__cm_release"
		__cm_carbs_tools && cd "$PKG_PREFIX" && __cm_run_file "$__cm_recipe/post-install"
	) || __cm_call warn "its post-install failed (exit $?); its log says why"
}
