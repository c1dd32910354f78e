# shellcheck shell=sh
# Package defaults for trees other than midipix_build's. Each applies only where no layer gives a value.

case $BUILD_KIND in
debug) __cm_default DEFAULT_CFLAGS '-g -O0' ;;
*) __cm_default DEFAULT_CFLAGS -O2 ;;
esac
__cm_default DEFAULT_CXXFLAGS "$DEFAULT_CFLAGS"
__cm_default DEFAULT_CFLAGS_CONFIGURE "$DEFAULT_CFLAGS"
__cm_default DEFAULT_CXXFLAGS_CONFIGURE "$DEFAULT_CXXFLAGS"
__cm_default DEFAULT_BUILD_TYPE native
__cm_default DEFAULT_CMAKE cmake
__cm_default DEFAULT_CMAKE_LISTFILE CMakeLists.txt
__cm_default DEFAULT_MAKE make
__cm_default DEFAULT_MAKE_INSTALL_VNAME DESTDIR
__cm_default DEFAULT_MAKEFLAGS_PARALLELISE "-j$DEFAULT_BUILD_CPUS"

# $1: a build type, $2: what its tools' names start with, $3: its prefix.
__cm_toolchain() {
	__cm_default "DEFAULT_$1_AR" "$2ar"
	__cm_default "DEFAULT_$1_CC" "$2gcc"
	__cm_default "DEFAULT_$1_CXX" "$2g++"
	__cm_default "DEFAULT_$1_RANLIB" "$2ranlib"
	__cm_default "DEFAULT_$1_STRIP" "$2strip"
	__cm_default "DEFAULT_$1_PREFIX" "$3"
	__cm_default "DEFAULT_$1_CPPFLAGS_CONFIGURE" "-I$3/include"
	if [ -z "$2" ]; then
		__cm_default "DEFAULT_$1_LDFLAGS_CONFIGURE" "-L$3/lib -Wl,-rpath,$3/lib"
	else
		__cm_default "DEFAULT_$1_LDFLAGS_CONFIGURE" "-L$3/lib -Wl,-rpath-link,$3/lib"
		__cm_default "DEFAULT_$1_PKG_CONFIG_LIBDIR" "$3/lib/pkgconfig"
	fi
}

__cm_tools=$DEFAULT_TARGET-
[ "$ARCH" != host ] || __cm_tools=
if ! command -v gcc >/dev/null; then
	__cm_default DEFAULT_HOST_CC cc
	__cm_default DEFAULT_HOST_CXX c++
	[ "$ARCH" != host ] || { __cm_default DEFAULT_NATIVE_CC cc && __cm_default DEFAULT_NATIVE_CXX c++; }
fi
__cm_toolchain HOST '' "$PREFIX"
__cm_toolchain CROSS "$__cm_tools" "$PREFIX_CROSS"
__cm_toolchain NATIVE "$__cm_tools" "$PREFIX_NATIVE"
