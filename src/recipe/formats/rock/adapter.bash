# shellcheck shell=bash disable=SC2016,SC2034,SC2154,SC2086,SC1090
# Runs a ROCK Linux recipe as hooks: the variables and functions that a .conf expects, then the automatic build.
# `$root` is the prefix as it appears below the stage.

var_append() { eval "$1=\${$1:+\${$1}\$2}\$3"; }
var_insert() { eval "$1=\$3\${$1:+\$2\${$1}}"; }

# $1: a variable, $2: its separator, $3: a regular expression that a whole item must match.
var_remove_regex() {
	local __item __kept='' IFS="$2" -
	set -f
	for __item in ${!1-}; do
		[[ $__item =~ ^($3)$ ]] || __kept=${__kept:+$__kept$2}$__item
	done
	printf -v "$1" %s "$__kept"
}

var_remove() {
	local __list="$2${!1-}$2"
	__list=${__list//"$2$3$2"/$2}
	__list=${__list#"$2"}
	printf -v "$1" %s "${__list%"$2"}"
}

declare -A __cm_rock_hooks
hook_add() { __cm_rock_hooks[$1.$2]+=$3$'\n'; }

# The variable of the hook's name has priority 5.
hook_eval() {
	local __priority
	for __priority in 0 1 2 3 4 5 6 7 8 9; do
		[ $__priority != 5 ] || eval "${!1-}"
		eval "${__cm_rock_hooks[$1.$__priority]-}"
	done
	__cm_rock_hooks[$1.ran]=1
}

echo_status() { printf '%s\n' "$*"; }
echo_header() { echo_status "$@"; }
echo_error() { echo_status "$@" >&2; }
abort() { echo_error "$@" && exit 1; }
pkginstalled() { [[ $'\n'$__cm_installed == *$'\n'"${*: -1} "* ]]; }

# The stage tells which files belong to a package, packages are never split, and the loader's cache
# belongs to the running system.
add_flist() { :; }
splitreg() { :; }
splitdesc() { :; }
ldconfig() { :; }

set_confopt() {
	local shared=$root/$prefix
	case $prefix in
	'' | usr | usr/*) sysconfdir=$root/etc localstatedir=$root/var ;;
	*) sysconfdir=$root/etc/${prefix##*/} localstatedir=$root/var/$prefix ;;
	esac
	bindir=$shared/bin sbindir=$shared/sbin libdir=$shared/lib
	[ -n "$prefix" ] || shared=$root/usr
	datadir=$shared/share includedir=$shared/include docdir=$shared/share/doc/$pkg
	infodir=$shared/share/info mandir=$shared/share/man
	confopt="--prefix=\$root/\$prefix"
	local name
	for name in bindir sbindir libdir datadir infodir mandir sysconfdir localstatedir includedir; do
		confopt+=" --$name=\$$name"
	done
	[ -z "$__cm_cross" ] || confopt+=" --host=$PKG_TARGET"
	confopt+=" \$extraconfopt"
}

# Options name the final place, never the stage.
eval_config_command() {
	if [ "$autogen" = 1 ]; then
		if [ -f autogen.sh ]; then NOCONFIGURE=1 sh autogen.sh; else autoreconf -fi; fi
	fi
	eval "$configprefix $configexec $configscript" '"${@//"$PKG_DESTDIR"/}"'
}

rock_substitute() {
	local text name value
	text=$(cat "$@")
	for name in bindir sbindir libdir datadir docdir infodir mandir sysconfdir localstatedir includedir; do
		value=${!name}
		text=${text//"D_$name"/"${value#"$PKG_DESTDIR"}"}
	done
	printf '%s\n' "${text//D_prefix/"$PKG_PREFIX/$prefix"}"
}

# install_init NAME FILE: turns main_begin, block_begin, block_split, check, block_end and main_end into shell.
install_init() {
	local line text actions='' script=$root/etc/rc.d/init.d/$1
	local quoted="\`(.*)'[[:space:]]*\\)" report='if [ "$failed" = 0 ]; then echo done; else echo failed; fi'
	mkdir -p "${script%/*}"
	while IFS= read -r line; do
		text=
		[[ ! $line =~ $quoted ]] || text=${BASH_REMATCH[1]}
		case ${line#"${line%%[![:space:]]*}"} in
		main_begin*) printf '%s\n' 'failed=0' "case \"\$1\" in" ;;
		block_begin*)
			line=${line#*(}
			actions+=${actions:+|}${line%%,*}
			printf '%s)\n\techo "%s"\n' "${line%%,*}" "$text"
			;;
		block_split*) printf '\t%s\n\techo "%s"\n' "$report" "$text" ;;
		check\(*) printf '\t%s || failed=1\n' "$text" ;;
		block_end*) printf '\t%s\n\t;;\n' "$report" ;;
		main_end*)
			printf '%s\n' 'restart) "$0" stop; "$0" start || failed=1 ;;' \
				"*) echo \"usage: \$0 $actions|restart\"; failed=1 ;;" 'esac' 'exit "$failed"'
			;;
		*) printf '%s\n' "$line" ;;
		esac
	done < <(head -n 1 "$2" | grep -q '^#!' || echo '#!/bin/sh'; rock_substitute "$2") >"$script"
	chmod 755 "$script"
	__cm_rock_hooks[$2.installed]=1
}

command_not_found_handle() {
	echo "$pkg.conf needs \`$1\`, which is neither a program here nor a function that crossmill has" >&2
	: >"$PKG_BASE_DIR/.lacking"
	return 127
}

# ROCK's scripts end at the first command that fails. Bash ignores `set -e` below a test, so there is none here.
__cm_strictly() {
	set -e +fu
	"$@"
	set +e
}

__cm_rock_load() {
	cd "$base"
	eval "$desc_O"
	if [ -n "${__cm_conf_with_root-}" ]; then
		. <(printf '%s\n' "$__cm_conf_with_root")
	elif [ -f "$confdir/$pkg.conf" ]; then
		. "$confdir/$pkg.conf"
	fi
	[ ! -e "$PKG_BASE_DIR/.lacking" ] || exit 127
	CFLAGS="${CC_WRAPPER_INSERT-} ${GCC_WRAPPER_INSERT-} $CFLAGS ${CC_WRAPPER_APPEND-} ${GCC_WRAPPER_APPEND-}"
	CXXFLAGS="${CXX_WRAPPER_INSERT-} ${GCC_WRAPPER_INSERT-} $CXXFLAGS ${CXX_WRAPPER_APPEND-} ${GCC_WRAPPER_APPEND-}"
	PKG_PATCHES_EXTRA=$patchfiles
	[ "$autopatch" = 1 ] && [ "$autoextract" = 1 ] || PKG_PATCHES_EXTRA=
}

__cm_begin() {
	__cm_export_toolchain
	rm -f "$PKG_BASE_DIR/.lacking"
	__cm_own_tree=$base base=${__cm_plain_tree:-$base}
	xpkg=$pkg ver=$PKG_VERSION confdir=$__cm_recipe builddir=$PKG_BASE_DIR archdir=$PKG_BASE_DIR/archives
	root=$PKG_DESTDIR$PKG_PREFIX xroot=$PKG_DESTDIR$PKG_PREFIX xsrcdir=$PKG_SUBDIR
	arch_target=$PKG_TARGET arch_machine=${PKG_TARGET%%-*} arch_build=$MACHTYPE crossnative=native archprefix=
	[ -z "$__cm_cross" ] || crossnative=cross archprefix=$PKG_TARGET-
	MAKE=$PKG_MAKE BUILDCC=cc BUILD_CC=cc HOSTCC=cc HOST_CC=cc LD=${archprefix}ld AS=${archprefix}as NM=${archprefix}nm
	prefix=usr prefix_auto=1 NO_SANITY_CHECK=1 autoextract=1 autopatch=1 srctar=auto srcdir=auto taropt=-xf
	patchfiles=$PKG_PATCHES_EXTRA patchopt=-bfp1 createprefix=1 createdocs='' autogen=0
	runconf=1 runcmake=1 runmkpl=1 runpysetup=1 cmakesrcdir=. cmakedefs='' pyconfopt='' custmain='' mainfunction=''
	configprefix='' configexec=bash configscript=./configure extraconfopt=$PKG_CONFIGURE_ARGS_EXTRA
	makeopt="CC=\"\$CC\" CXX=\"\$CXX\"" makeinstopt="CC=\"\$CC\" CXX=\"\$CXX\" install"
	set_confopt
	__cm_strictly __cm_rock_load
}

apply_patchfiles() {
	local file
	for file in $patchfiles; do
		[[ $file == "$base"/* ]] || file=${file/#"$__cm_own_tree"/"$base"}
		patch $patchopt <"$file"
	done
}

# A .conf names each archive as ROCK stores it: recompressed with bzip2.
__cm_rock_prepare() {
	local file
	for file in "$archdir"/*.tar.gz "$archdir"/*.tgz; do
		[ ! -f "$file" ] || gzip -dc "$file" | bzip2 -1 >"${file%gz}bz2"
	done
	for file in "$bindir" "$sbindir" "$libdir" "$datadir" "$includedir" "$docdir" "$infodir" "$mandir" "$sysconfdir" \
		"$localstatedir"; do
		[[ $createprefix != 1 || $file != "$root"/* ]] || mkdir -p "$file"
	done
	hook_eval prepare
	hook_eval prepatch
}

__cm_rock_configure() {
	[ -z "$custmain$mainfunction" ] || return 0
	hook_eval preconf
	if [ "$runcmake" = 1 ] && [ -f "$cmakesrcdir/CMakeLists.txt" ]; then
		eval "cmake $cmakesrcdir -DCMAKE_INSTALL_PREFIX=\"\$PKG_PREFIX/\$prefix\" ${cmakedefs//"$PKG_DESTDIR"/}"
	elif [ "$runconf" = 1 ] && { [ -f "$configscript" ] || [ "$autogen" = 1 ]; }; then
		eval "eval_config_command ${confopt//$'\n'/ }"
	fi
	[ -f Makefile ] || [ ! -f Makefile.PL ] || [ "$runmkpl" != 1 ] || perl Makefile.PL "PREFIX=$PKG_PREFIX/$prefix"
}

__cm_rock_uses_python() { [ -f setup.py ] && [ "$runpysetup" = 1 ]; }

__cm_rock_build() {
	local hook
	if [ -n "$custmain$mainfunction" ]; then
		DESTDIR=$PKG_DESTDIR eval "${mainfunction:-$custmain}"
		for hook in preconf premake inmake postmake; do
			[ -n "${__cm_rock_hooks[$hook.ran]-}" ] || hook_eval $hook
		done
	elif __cm_rock_uses_python; then
		eval "python3 setup.py build install ${pyconfopt:---prefix \$root/\$prefix}"
	else
		hook_eval premake
		[ -z "$makeopt" ] || eval "$MAKE $makeopt"
	fi
}

__cm_rock_make_install() {
	hook_eval inmake
	[ -z "$makeinstopt" ] || MAKEFLAGS='' eval "$MAKE DESTDIR=\"\$PKG_DESTDIR\" $makeinstopt"
	hook_eval postmake
}

# For a `mainfunction` that wraps the automatic build.
build_this_package() {
	local mainfunction=
	__cm_rock_configure
	__cm_rock_build
	[ -n "$custmain" ] || __cm_rock_uses_python || __cm_rock_make_install
}

__cm_rock_install() {
	local file name
	[ -n "$custmain$mainfunction" ] || __cm_rock_uses_python || __cm_rock_make_install
	for file in "$confdir"/*.doc "$confdir"/*.init; do
		name=${file##*/}
		if [ ! -f "$file" ]; then
			continue
		elif [[ $name == *.doc ]]; then
			mkdir -p "$docdir" && cp "$file" "$docdir/${name%.doc}"
		elif [ -z "${__cm_rock_hooks[$file.installed]-}" ] && ! grep -qs install_init "$confdir/$pkg.conf"; then
			install_init "${name%.init}" "$file"
		fi
	done
	if [ "$createdocs" = 1 ]; then
		mkdir -p "$docdir"
		find "$PKG_BASE_DIR/$PKG_SUBDIR" -maxdepth 1 -type f -name '[A-Z][A-Z]*' -exec cp {} "$docdir" \;
	fi
	hook_eval postdoc
	hook_eval postflist
	hook_eval postinstall
	hook_eval finish
	# Removes the directories that were made in advance and stayed empty. A directory that lies in a read-only directory stays.
	find "$PKG_DESTDIR" -mindepth 1 -type d -empty \( -path "$docdir" -o -path "$infodir" -o -path "$mandir" \) -delete || :
}

pkg_rock_configure_patch_pre_pre() { __cm_strictly __cm_rock_prepare; }
pkg_rock_configure_patch_post() { __cm_strictly hook_eval postpatch; }
pkg_rock_configure() { __cm_strictly __cm_rock_configure; }
pkg_rock_build() { __cm_strictly __cm_rock_build; }
pkg_rock_install_make() { __cm_strictly __cm_rock_install; }
