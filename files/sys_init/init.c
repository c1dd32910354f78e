/*
 * The first process: it mounts /dev and /proc, runs one command, and powers the machine off.
 *
 * The command is what follows `--` on the kernel's command line, or else the demo's hello.
 */
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/reboot.h>
#include <sys/wait.h>
#include <unistd.h>

static void mount_or_warn(const char *type, const char *dir)
{
	if (mount(type, dir, type, 0, NULL) != 0)
		perror(dir);
}

/* The console becomes the command's terminal, so that a shell has job control. */
static void exec_on_console(char **command)
{
	setsid();
	ioctl(STDIN_FILENO, TIOCSCTTY, 0);
	execvp(command[0], command);
	perror(command[0]);
	_exit(127);
}

static void run(char **command)
{
	int status = 0;
	pid_t child = fork();

	if (child < 0) {
		perror("fork");
		return;
	}
	if (child == 0)
		exec_on_console(command);

	/* Orphans become children of init, and are collected here too. */
	while (wait(&status) != child)
		continue;

	if (WIFSIGNALED(status))
		fprintf(stderr, "init: %s was killed by signal %d\n", command[0], WTERMSIG(status));
	else if (WEXITSTATUS(status) != 0)
		fprintf(stderr, "init: %s exited with %d\n", command[0], WEXITSTATUS(status));
}

int main(int argc, char **argv)
{
	char *greeting[] = { "hello", NULL };

	/* Anywhere else, root would switch off the machine that it builds on. */
	if (getpid() != 1) {
		fputs("init: this is not the first process\n", stderr);
		return 1;
	}

	mount_or_warn("devtmpfs", "/dev");
	mount_or_warn("proc", "/proc");
	setenv("PATH", "/usr/bin:/usr/sbin", 1);
	run(argc > 1 ? argv + 1 : greeting);

	/* A root on a disk is left clean. An initramfs may refuse, and has nothing to lose. */
	sync();
	mount(NULL, "/", NULL, MS_REMOUNT | MS_RDONLY, NULL);
	reboot(RB_POWER_OFF);
	perror("power off");
	return 1;
}
