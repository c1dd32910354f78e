# shellcheck shell=sh disable=SC2154
# What the adapters of all directory recipes share.

# Gives a build script the target's tools, and a way to what the prefix already holds.
__cm_export_toolchain() {
	export AR="$PKG_AR" CC="$PKG_CC" CXX="$PKG_CXX" RANLIB="$PKG_RANLIB" STRIP="${PKG_STRIP:-strip}"
	export CPPFLAGS="$PKG_CPPFLAGS_CONFIGURE $PKG_CPPFLAGS_CONFIGURE_EXTRA"
	# Many makefiles pass on CFLAGS, but ignore CPPFLAGS.
	export CFLAGS="$PKG_CFLAGS_CONFIGURE $PKG_CFLAGS_CONFIGURE_EXTRA $CPPFLAGS"
	export CXXFLAGS="$PKG_CXXFLAGS_CONFIGURE $PKG_CXXFLAGS_CONFIGURE_EXTRA $CPPFLAGS"
	export LDFLAGS="$PKG_LDFLAGS_CONFIGURE $PKG_LDFLAGS_CONFIGURE_EXTRA"
	[ -z "$PKG_PKG_CONFIG_LIBDIR" ] || export PKG_CONFIG_LIBDIR="$PKG_PKG_CONFIG_LIBDIR"
	# A directory that is on PATH already stays where it is, behind the shims for its programs.
	case :$PATH: in
	*:"$PKG_PREFIX/bin":*) ;;
	*) [ -n "$__cm_cross" ] || export PATH="$PKG_PREFIX/bin:$PATH" ;;
	esac
	[ "$PKG_MAKEFLAGS_PARALLELISE" = -j1 ] || export MAKEFLAGS="$__cm_makeflags"
}

# Gives a build an empty stage. The last build may have left read-only directories there.
__cm_empty_stage() {
	if ! rm -rf "$PKG_DESTDIR" 2>/dev/null; then
		chmod -R u+rwX "$PKG_DESTDIR"
		rm -rf "$PKG_DESTDIR" || return
	fi
	mkdir -p "$PKG_DESTDIR"
}

# Runs a recipe's file, even if it has lost its execute bit.
__cm_run_file() {
	__cm_file=$1
	shift
	if [ ! -x "$__cm_file" ]; then
		cp "$__cm_file" "$PKG_BASE_DIR/.script" && chmod +x "$PKG_BASE_DIR/.script" || return
		__cm_file=$PKG_BASE_DIR/.script
	fi
	"$__cm_file" "$@"
}
