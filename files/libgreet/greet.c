#include "greet.h"

#include <stdio.h>

char *greet(char *buffer, size_t size, const char *name)
{
	snprintf(buffer, size, "Hello, %s!", name);
	return buffer;
}

const char *greet_plural(unsigned long count)
{
	return count == 1 ? "" : "s";
}
