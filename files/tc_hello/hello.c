#include <stdio.h>

/* printf comes from the C library, and the division from the compiler's own. */
int main(void)
{
	volatile long long product = 42000000000, factor = 1000000000;

	return printf("hello from ARM: %d\n", (int)(product / factor)) < 0;
}
