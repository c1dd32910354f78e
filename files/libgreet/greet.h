#ifndef GREET_H
#define GREET_H

#include <stddef.h>

/* Writes a greeting for `name` into `buffer`, and returns the buffer. */
char *greet(char *buffer, size_t size, const char *name);

/* "s" unless there is exactly one. */
const char *greet_plural(unsigned long count);

#endif
