#include <ctype.h>
#include <greet.h>
#include <stdio.h>
#include <string.h>

#include "version.h"

int main(int argc, char **argv)
{
	const char *name = argc > 1 ? argv[1] : "nobody";
	char line[256];

	if (strcmp(name, "--version") == 0)
		return puts("hello " VERSION) < 0;
	greet(line, sizeof line, name);
#ifdef LOUD
	for (char *letter = line; *letter; letter++)
		*letter = (char)toupper((unsigned char)*letter);
#endif
	return puts(line) < 0;
}
