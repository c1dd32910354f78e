#!/bin/sh
# Replaces cpt, cpt-list and kiss while a recipe's script runs, and only lists packages.
# CROSSMILL_INSTALLED has a line with the name, version and release of each package that the script can see.

tool=${0##*/}
case $tool/${1-} in
cpt-list/*) ;;
*/l | */list) shift ;;
*)
	echo "$tool $*: in a recipe, crossmill only has \`$tool list\`" >&2
	exit 1
	;;
esac

list_one() {
	while read -r name version release; do
		[ -n "$name" ] || continue
		[ "$#" = 0 ] || [ "$name" = "$1" ] || continue
		case $tool in
		kiss) echo "$name $version-$release" ;;
		*) echo "$name $version $release" ;;
		esac
		[ "$#" = 0 ] || return 0
	done <<-END
		${CROSSMILL_INSTALLED-}
	END
	[ "$#" = 0 ] || { echo "$1: not installed" >&2 && return 1; }
}

# Options may come anywhere. Each operand goes to the end of the arguments.
checked='' expects='' options=1
for word; do
	shift
	case $expects$options/$word in
	1/-q | 1/--quiet) exec >/dev/null 2>&1 ;;
	1/-c | 1/--current) set -- "$@" "${PWD##*/}" ;;
	1/-C | 1/--check) expects=package ;;
	1/--check=*) checked=${word#*=} ;;
	1/--) options='' ;;
	package*) checked=$word expects='' ;;
	*) set -- "$@" "$word" ;;
	esac
done

if [ -n "$checked" ]; then
	list_one "$checked" >/dev/null 2>&1 || set -- "${2-}"
	printf %s "${1-}"
elif [ "$#" = 0 ]; then
	list_one
else
	for package; do
		list_one "$package" || exit
	done
fi
