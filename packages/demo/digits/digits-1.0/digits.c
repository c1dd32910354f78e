#include <stdio.h>

int main(int argc, char **argv)
{
	int sum = 0;

	for (const char *digit = argc > 1 ? argv[1] : ""; *digit >= '0' && *digit <= '9'; digit++)
		sum += *digit - '0';
	return printf("%d\n", sum) < 0;
}
