/* Preloaded into a package's tests. It starts each program that is for another machine through
 * the script that CROSSMILL_EMULATOR_SCRIPT names, as binfmt_misc would, but without root.
 *
 * These functions may be called between vfork and exec, so none of them allocates memory. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <elf.h>
#include <fcntl.h>
#include <limits.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef int exec_function(const char *, char *const[], char *const[]);
typedef int spawn_function(pid_t *, const char *, const posix_spawn_file_actions_t *,
	const posix_spawnattr_t *, char *const[], char *const[]);

static exec_function *real_execve, *real_execvpe;
static spawn_function *real_spawn, *real_spawnp;
static char emulator[PATH_MAX];

/* The fields up to e_machine are the same in the 32-bit and the 64-bit header. */
extern const Elf32_Ehdr __ehdr_start;

__attribute__((constructor)) static void set_up(void)
{
	const char *script = getenv("CROSSMILL_EMULATOR_SCRIPT");
	snprintf(emulator, sizeof emulator, "%s", script ? script : "");

	real_execve = dlsym(RTLD_NEXT, "execve");
	real_execvpe = dlsym(RTLD_NEXT, "execvpe");
	real_spawn = dlsym(RTLD_NEXT, "posix_spawn");
	real_spawnp = dlsym(RTLD_NEXT, "posix_spawnp");
}

static int needs_emulator(const char *path)
{
	if (!emulator[0] || access(path, X_OK) != 0)
		return 0;

	int file = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (file < 0)
		return 0;

	Elf32_Ehdr header;
	ssize_t length = read(file, &header, sizeof header);
	close(file);
	if (length != sizeof header)
		return 0;

	int is_for_windows = memcmp(header.e_ident, "MZ", 2) == 0;
	int is_elf = memcmp(header.e_ident, ELFMAG, SELFMAG) == 0;
	return is_for_windows || (is_elf && header.e_machine != __ehdr_start.e_machine);
}

/* The file that a search of PATH for `name` finds, or else `name`. */
static const char *look_up(const char *name, char found[PATH_MAX])
{
	const char *rest = getenv("PATH");
	while (rest && *rest && !strchr(name, '/')) {
		int length = strcspn(rest, ":");
		snprintf(found, PATH_MAX, "%.*s/%s", length, rest, name);
		if (access(found, X_OK) == 0)
			return found;
		rest += length + (rest[length] == ':');
	}
	return name;
}

/* How many places the emulator's arguments take, with the null pointer at their end. */
static size_t emulated_length(char *const argv[])
{
	size_t count = 0;
	while (argv[count])
		count++;
	return count + 3;
}

static char **emulated(char *result[], const char *path, char *const argv[])
{
	size_t count = 0;
	result[count++] = emulator;
	result[count++] = (char *)path;
	for (size_t index = 1; argv[0] && argv[index]; index++)
		result[count++] = argv[index];
	result[count] = NULL;
	return result;
}

int execve(const char *path, char *const argv[], char *const envp[])
{
	if (!needs_emulator(path))
		return real_execve(path, argv, envp);

	char *arguments[emulated_length(argv)];
	return real_execve(emulator, emulated(arguments, path, argv), envp);
}

int execv(const char *path, char *const argv[])
{
	return execve(path, argv, environ);
}

int execvp(const char *name, char *const argv[])
{
	char found[PATH_MAX];
	const char *path = look_up(name, found);
	if (needs_emulator(path))
		return execve(path, argv, environ);
	return real_execvpe(name, argv, environ);
}

int posix_spawn(pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
	const posix_spawnattr_t *attributes, char *const argv[], char *const envp[])
{
	if (!needs_emulator(path))
		return real_spawn(pid, path, actions, attributes, argv, envp);

	char *arguments[emulated_length(argv)];
	return real_spawn(pid, emulator, actions, attributes, emulated(arguments, path, argv), envp);
}

int posix_spawnp(pid_t *pid, const char *name, const posix_spawn_file_actions_t *actions,
	const posix_spawnattr_t *attributes, char *const argv[], char *const envp[])
{
	char found[PATH_MAX];
	const char *path = look_up(name, found);
	if (needs_emulator(path))
		return posix_spawn(pid, path, actions, attributes, argv, envp);
	return real_spawnp(pid, name, actions, attributes, argv, envp);
}
