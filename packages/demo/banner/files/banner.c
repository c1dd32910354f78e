#include <greet.h>
#include <stdio.h>
#include <string.h>

int main(int argc, char **argv)
{
	char line[256], frame[sizeof line] = "";

	greet(line, sizeof line, argc > 1 ? argv[1] : "world");
	memset(frame, '-', strlen(line));
	return printf("+-%s-+\n| %s |\n+-%s-+\n", frame, line, frame) < 0;
}
