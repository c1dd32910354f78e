#include <greet.h>
#include <stdio.h>

#include "table.h"

int main(void)
{
	unsigned long count = sizeof squares / sizeof *squares;

	printf("%lu square%s:", count, greet_plural(count));
	for (unsigned long n = 0; n < count; n++)
		printf(" %d", squares[n]);
	putchar('\n');
	return 0;
}
