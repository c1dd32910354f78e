/* Prints the first squares as a C array. */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv)
{
	int count = argc > 1 ? atoi(argv[1]) : 1;

	puts("static const int squares[] = {");
	for (int n = 1; n <= count; n++)
		printf("\t%d,\n", n * n);
	puts("};");
	return 0;
}
