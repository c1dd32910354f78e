# shellcheck shell=sh
# Fits the SDK to the directory $1, where it lies now, and checks that its compiler is installed.
set -eu
root=$1
cd "$root"

case $root in
*[!A-Za-z0-9_./+@=~-]*)
	echo "env.sh: compilers' flags cannot hold the path '$root'; move the SDK to one without blanks or special characters" >&2
	exit 1
	;;
esac

if [ "$(cat .sdk/location 2>/dev/null)" != "$root" ]; then
	if [ ! -w .sdk ]; then
		echo "env.sh: the SDK has moved, so its owner must source env.sh once" >&2
		exit 1
	fi
	# Each file that names the SDK's directory is made of a template, which has its mode.
	while IFS= read -r file; do
		template=.sdk/templates/$file
		[ "$file" != .sdk/variables.sh ] || template=$file.in
		cp -p "$template" "$file.$$"
		LC_ALL=C sed "s|@CROSSMILL_SDK_ROOT@|$root|g" "$template" >"$file.$$"
		mv -f "$file.$$" "$file"
	done <.sdk/templates.list
	printf '%s\n' "$root" >.sdk/location
fi

if [ -f .sdk/compiler ]; then
	{ read -r path && read -r version; } <.sdk/compiler
	if [ ! -x "$path" ]; then
		echo "env.sh: this SDK needs the compiler $path, which is not installed; it was made with $version" >&2
		exit 1
	fi
fi
