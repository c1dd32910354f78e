# shellcheck shell=sh
# Source this file to build for the target with this SDK.
# Only bash and zsh tell a sourced file where it is. In another shell, set SDK_ROOT or go there first.

# shellcheck disable=SC3028,SC2128
if [ -n "${BASH_SOURCE-}" ]; then
	SDK_ROOT=$(dirname -- "$BASH_SOURCE")
elif [ -n "${ZSH_VERSION-}" ]; then
	SDK_ROOT=$(dirname -- "$0")
elif [ -f .sdk/variables.sh.in ]; then
	SDK_ROOT=.
fi
if [ ! -f "${SDK_ROOT-}/.sdk/variables.sh.in" ]; then
	echo "env.sh: set SDK_ROOT to the directory of this file, or go there first" >&2
	return 1
fi
SDK_ROOT=$(cd -- "$SDK_ROOT" >/dev/null && pwd -P)

sh "$SDK_ROOT/.sdk/set-up.sh" "$SDK_ROOT" || return 1
# shellcheck disable=SC1091
. "$SDK_ROOT/.sdk/variables.sh"
export SDK_ROOT
